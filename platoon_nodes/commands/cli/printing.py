"""How the commands print: remarks, JSON, tables and bars."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from typing import TYPE_CHECKING, Any, TextIO

import click

from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.core.text import printable

if TYPE_CHECKING:
    from rich.table import Table

_LOG_SECONDS = 10.0


class TextOnly:
    """A stream that spells out control codes, so that no name in a file steers a terminal."""

    def __init__(self, stream: TextIO) -> None:
        self.unfiltered = stream

    def write(self, text: str) -> int:
        """Write the text with its control codes spelt out."""
        self.unfiltered.write(printable(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unfiltered, name)


def for_drawing(stream: TextIO) -> TextIO:
    """The stream under a `TextOnly`, since tables and bars are drawn with control codes."""
    return getattr(stream, "unfiltered", stream)


def say(message: str) -> None:
    """Print a remark on standard error."""
    click.echo(printable(message), file=sys.stderr)  # `err=True` would write past a bar


def print_json(value: Mapping[str, object]) -> None:
    """Print one JSON object on one line."""
    click.echo(json.dumps(value, allow_nan=False))


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> "Table":
    """A table for rich whose cells are plain text, never markup."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for title in header:
        table.add_column(Text(printable(title)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    return table


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, which is never folded where it goes to a file."""
    from rich.console import Console

    console = Console(file=for_drawing(sys.stdout))
    if not console.is_terminal:
        console.width = 200
    console.print(text_table(header, rows))


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yield `advance(done, total)`, which draws a bar where standard error is a terminal.

    Its clock runs even where nothing calls `advance`, as during a compile. What a user's code
    prints meanwhile goes to standard error, since standard output is kept for the result.
    """
    drawing = _bar(label) if sys.stderr.isatty() else nullcontext(no_progress)
    with redirect_stdout(sys.stderr), drawing as advance:
        yield advance


@contextmanager
def _bar(label: str) -> Iterator[Progress]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress as Bar
    from rich.progress import TimeElapsedColumn

    console = Console(file=for_drawing(sys.stderr))
    *columns, time_left = Bar.get_default_columns()
    columns += [TimeElapsedColumn(), time_left]
    with Bar(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(label)), total=None)
        # Just short of the total, at which the clock would stop while files are still written.
        yield lambda done, total: bar.update(task, completed=min(done, total - 1e-6), total=total)


@contextmanager
def counting_runs() -> Iterator[Progress]:
    """Yield a `Progress` that draws a bar on a terminal, and in a log a line now and then."""
    due = 0.0

    def log(done: int, total: int) -> None:
        nonlocal due
        if done == total or time.monotonic() >= due:
            say(f"{done} of {total} runs")
            due = time.monotonic() + _LOG_SECONDS

    with progress_bar("Running") as advance:
        yield advance if sys.stderr.isatty() else log
