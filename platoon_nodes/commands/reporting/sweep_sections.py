"""A sweep's part of the report: its verdict, plots and table, and which run is its worst."""

import base64
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from platoon_nodes.commands.api.arguments import DEFAULT_PLOTS
from platoon_nodes.commands.experiments import sweep_words
from platoon_nodes.commands.experiments.stored_sweep import StoredSweep, WorstRun
from platoon_nodes.commands.reporting.markup import listing, note, prose, section, tag
from platoon_nodes.commands.reporting.sweep_plots import MAX_PANELS, plot_sweep, title_of
from platoon_nodes.results.words import counted

_MOST_POINTS_AS_LINES = 300  # beyond these, a picture is smaller in pixels


def _verdict(sweep: StoredSweep) -> Element:
    tables = sweep.tables
    done, collided, failed = tables.count("runs"), tables.count("collided"), tables.failed
    found = [*sweep_words.findings(tables)]
    if done < sweep.total:
        found.insert(0, f"Only {done:,} of {sweep.total:,} runs are done; the sweep can resume.")
    headline, tone = f"{collided:,} of {counted(done, 'run')} collided", "bad"
    if failed == done:
        headline = "Every run failed"
    elif not collided:
        headline = f"No collision in {counted(done - failed, 'completed run')}"
        tone = "warning" if found else "good"
    bullets = tag("ul", *(tag("li", *prose(text)) for text in found))
    return tag(f"div.banner.{tone}", tag("div", tag("h2", headline), bullets))


def _plots(sweep: StoredSweep) -> Iterator[Element]:
    points = sweep.tables.medians
    form, kind = ("svg", "svg+xml") if len(points) <= _MOST_POINTS_AS_LINES else ("png", "png")
    with tempfile.TemporaryDirectory(prefix="platoon-") as scratch:
        for field in sweep.plotted or DEFAULT_PLOTS:
            for path in plot_sweep(points, sweep.keys, field, Path(scratch), form):
                source = f"data:image/{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"
                yield tag("img", src=source, alt=title_of(field))


def _worst(worst: WorstRun, keys: Sequence[str]) -> Element:
    where = ", ".join(f"{key} = {worst.row.get(key)}" for key in (*keys, "seed"))
    whose = sweep_words.whose_gap(worst.row)
    return section(
        "The worst run",
        tag("p", f"The least gap of a completed run{whose} is at {where}."),
        tag("p", tag("b.warning", worst.remark)) if worst.remark else None,
        note("This command runs it on the nodes:"),
        tag("pre", worst.command),
    )


def sweep_sections(sweep: StoredSweep) -> list[Element]:
    """All that comes before the worst run's own sections."""
    plots = [*_plots(sweep)] if sweep.tables.count("runs") == sweep.total else []
    header, rows = sweep_words.medians_table(sweep.tables.medians, sweep.keys)
    if (points := listing("Points", header, rows, lambda row: row)) is not None:
        points.set("open", "")
    no_plots = f"Plots need every run to be done, values to show, and at most {MAX_PANELS} panels."
    return [
        _verdict(sweep),
        section("Plots", tag("div.pictures", *plots) if plots else note(no_plots)),
        section("Table", points, note(sweep_words.ABOUT_MEDIANS)),
        *([_worst(sweep.worst, sweep.keys)] if sweep.worst else []),
    ]
