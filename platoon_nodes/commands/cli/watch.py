"""`platoon watch`"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING

import click

from platoon_nodes.commands.cli.options import json_option, namespace_option, open_network_option
from platoon_nodes.commands.cli.printing import for_drawing, print_json, text_table
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.text import printable
from platoon_nodes.onboard.topology import LINKS

if TYPE_CHECKING:
    from rich.console import Group

    from platoon_nodes.rig.ros.onlooker import LiveTable, TableRow

_HEADER = ("Vehicle", "Speed", "Gap", "Mode", *(link.title() for link in LINKS))
_FRAME_LINES = 6  # of the terminal, beside the vehicles'
_LOG_SECONDS = 1.0  # of the run's time, between tables that go to a file


def shown_rows(rows: list["TableRow"], room: int) -> list["TableRow"]:
    """The rows that fit: the leader, any that are not cooperative, and then the least gaps."""

    def urgency(row: "TableRow") -> tuple[bool, bool, float]:
        return row["vehicle"] > 0, row["mode"] == "cooperative", row.get("gap", 0.0)

    return sorted(sorted(rows, key=urgency)[: max(room, 2)], key=lambda row: row["vehicle"])


def _cells(row: "TableRow") -> list[str]:
    speed, gap, *ages = (
        f"{row.get(key):.2f}" if key in row else ""
        for key in ("speed", "gap", *(f"{link}_age" for link in LINKS))
    )
    return [str(row["vehicle"]), speed, gap, row["mode"].replace("_", " "), *ages]


def _drawn(table: "LiveTable", room: int) -> "Group":
    from rich.console import Group
    from rich.text import Text

    rows, everyone = shown_rows(table["vehicles"], room), len(table["vehicles"])
    state = "paused" if table["is_paused"] else "running" if table["started"] else "waiting"
    title = f"{table['scenario']}: {table['time']:.1f} of {table['duration']:g} s, "
    note = "Speeds in m/s, gaps in m, and the age of each neighbour's beacon in s."
    if len(rows) < everyone:
        note += (
            f"\n{len(rows)} of {everyone} are shown: the least gaps, and any that do not cooperate."
        )
    body = text_table(_HEADER, map(_cells, rows))
    return Group(Text(printable(title + (table["ended"] or state))), body, Text(note))


def _draw(tables: Iterator["LiveTable"]) -> None:
    from rich.console import Console
    from rich.live import Live

    console = Console(file=for_drawing(sys.stdout))
    if console.is_terminal:
        with Live(console=console, auto_refresh=False, redirect_stderr=False) as live:
            for table in tables:
                live.update(_drawn(table, console.height - _FRAME_LINES), refresh=True)
        return
    console.width, due = 200, 0.0
    for table in tables:
        if table["time"] >= due or table["ended"]:
            due = table["time"] + _LOG_SECONDS
            console.print(_drawn(table, len(table["vehicles"])))


def _find_domain(namespace: str) -> None:
    from platoon_nodes.rig.ros.plan.discovery import domains_in_use, given_domain

    found = domains_in_use(namespace) if given_domain() is None else []
    if len(found) > 1:
        raise InputError(f"there are runs on the domains {found}; choose one with ROS_DOMAIN_ID")
    if found:
        os.environ["ROS_DOMAIN_ID"] = str(found[0])


@contextmanager
def watching(domain: str, namespace: str, *, open_network: bool) -> Iterator[None]:
    """The table beside a run, on standard error. Its process is its own, since it needs DDS."""
    words = [sys.executable, "-m", "platoon_nodes", "watch", "--wait=inf"]
    words += [f"--namespace={namespace}", *(["--open-network"] if open_network else [])]
    with subprocess.Popen(
        words,
        env={**os.environ, "ROS_DOMAIN_ID": domain},
        stdin=subprocess.DEVNULL,
        stdout=2,
        stderr=subprocess.DEVNULL,
    ) as child:
        try:
            yield
        finally:
            child.send_signal(signal.SIGTERM)


@click.command()
@click.option("--once", is_flag=True, help="Print one table, and leave.")
@click.option(
    "--wait",
    type=click.FloatRange(0, min_open=True),
    default=15.0,
    show_default=True,
    help="Give up after so many seconds of silence.",
)
@namespace_option
@open_network_option
@json_option
def command(once: bool, wait: float, namespace: str, open_network: bool, as_json: bool) -> None:
    """Show each vehicle's speed, gap, mode and beacon ages, in a run that is going."""
    from platoon_nodes.rig.ros.plan.discovery import checked_namespace, require_ros

    require_ros()
    namespace = checked_namespace(namespace)
    if not open_network:
        _find_domain(namespace)
    from platoon_nodes.rig.ros.onlooker import tables

    heard = tables(namespace, open_network=open_network, wait=wait)
    try:
        if as_json:
            print_json(next(heard))
        else:
            _draw(islice(heard, 1 if once else None))
    finally:
        heard.close()
