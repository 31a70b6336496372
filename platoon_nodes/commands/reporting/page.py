"""The report as one HTML file, which holds its own script and data and fetches nothing."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from platoon_nodes.commands.experiments.stored_sweep import StoredSweep
from platoon_nodes.commands.reporting.comparison import MOST_RUNS, comparison
from platoon_nodes.commands.reporting.markup import tag
from platoon_nodes.commands.reporting.sections import about, run_sections
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import replacing
from platoon_nodes.results.run import Run
from platoon_nodes.results.standings import Standing

MAX_BYTES = 10_000_000
_ASSETS = Path(__file__).parent / "assets"
_GENERATOR = "platoon report"
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_LEAST_DETAIL = 0.002


def _labels(runs: Sequence[Run]) -> list[str]:
    """The least of each folder's path that tells it from the others."""
    paths = [(run.folder or Path(run.summary["scenario"])).resolve().parts for run in runs]
    for depth in range(1, max(map(len, paths))):
        labels = ["/".join(parts[-depth:]) for parts in paths]
        if len(set(labels)) == len(set(paths)):
            break
    else:
        labels = [parts[-1] for parts in paths]
    return [f"{x} ({at + 1})" if labels.count(x) > 1 else x for at, x in enumerate(labels)]


def _content(
    runs: Sequence[Run], standings: Sequence[Standing], detail: float
) -> tuple[str, list[Element]]:
    """The title and the body's elements."""
    if not standings:
        title = runs[0].summary["scenario"]
        header = tag("header", tag("h1", title), tag("p", about(runs[0].summary)))
        return title, [header, tag("article", *run_sections(runs[0], detail))]
    title = f"{len(standings)} runs compared"
    labels = [own.label for own in standings if own.run]
    tabs = tag("nav", *(tag("button", label) for label in ("Comparison", *labels)))
    panels = [tag("article", *comparison(standings, detail))]
    for run in runs:
        line = tag("p.note", f"{run.summary['scenario']}: {about(run.summary)}")
        panels.append(tag("article", line, *run_sections(run, detail), hidden=""))
    return title, [tag("header", tag("h1", title)), tabs, *panels]


def _page(title: str, content: list[Element]) -> bytes:
    from plotly.offline import get_plotlyjs  # which `report` has first required

    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="generator", content=_GENERATOR),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", f"Platoon report: {title}"),
        tag("link", rel="icon", href="data:,"),
        tag("style", (_ASSETS / "report.css").read_text("utf-8")),
    )
    own = [(_ASSETS / name).read_text("utf-8") for name in ("charts.js", "replay.js", "page.js")]
    warning = tag("noscript", "The charts need JavaScript. The verdict and tables do not.")
    body = tag("body", warning, *content, *(tag("script", js) for js in (get_plotlyjs(), *own)))
    text = ElementTree.tostring(tag("html", head, body, lang="en"), "unicode", "html")
    return f"<!DOCTYPE html>\n{text}\n".encode(errors="replace")


def write_report(runs: Sequence[Run], path: Path, standings: Sequence[Standing] = ()) -> None:
    """Write the page. Curves are thinned until the page fits.

    `standings` are those of a stored comparison of these runs, with its names and figures.
    """
    if len(runs) > MOST_RUNS:
        raise InputError(f"a report compares at most {MOST_RUNS} runs, not {len(runs):,}")
    if len(runs) > 1 and not standings:
        standings = list(map(Standing.of, _labels(runs), runs))
    _write(path, partial(_content, runs, standings), min(2 / len(runs), 1.0))


def write_sweep(sweep: StoredSweep, path: Path) -> None:
    """Write a sweep's page, which ends with the sections of its worst run."""
    from platoon_nodes.commands.reporting.sweep_sections import sweep_sections  # and Matplotlib

    title, sections = f"Sweep of {sweep.name}", sweep_sections(sweep)
    run = sweep.worst.run if sweep.worst else None

    def content(detail: float) -> tuple[str, list[Element]]:
        article = tag("article", *sections, *(run_sections(run, detail) if run else ()))
        return title, [tag("header", tag("h1", title)), article]

    _write(path, content, 1.0)


def _write(
    path: Path, content: Callable[[float], tuple[str, list[Element]]], detail: float
) -> None:
    while len(page := _page(*content(detail))) >= MAX_BYTES and detail > _LEAST_DETAIL:
        detail /= 2
    with replacing(path) as scratch:
        scratch.write_bytes(page)
