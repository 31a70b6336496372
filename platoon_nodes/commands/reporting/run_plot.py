"""The plot in each run folder: errors and gaps over time, and their worst along the string."""

from pathlib import Path

import numpy as np

from platoon_nodes.commands.reporting import colours, thinning
from platoon_nodes.commands.reporting.canvas import Canvas, Panel, limits, ticks
from platoon_nodes.commands.reporting.markup import shortened
from platoon_nodes.commands.reporting.thinning import Extremes
from platoon_nodes.results.run import Run, row_count
from platoon_nodes.results.summary import collision_count, followers
from platoon_nodes.results.words import counted
from platoon_nodes.scenario.metrics import METRICS

_WIDTH, _HEIGHT = 1000, 660
_TOP, _PITCH, _PANEL_HEIGHT = 96, 182, 148
_TIME_SIDES, _STRING_SIDES = (64, 680), (756, 976)
_MOST_JOINED = 50  # followers whose peaks a line joins
_SPANS, _STRETCHES = 600, 1000
# Each quantity's title, and the metric that stands beside it.
_ROWS = {
    "position_error": ("Position error (m)", "peak_position_error"),
    "speed_error": ("Speed error (m/s)", "peak_speed_error"),
    "gap": ("Gap (m)", "min_gap"),
}


def _heading(canvas: Canvas, run: Run, members: list[range]) -> None:
    summary, left = run.summary, _TIME_SIDES[0]
    canvas.text(left, 22, shortened(summary["scenario"], 50), size=17)
    status = summary["status"]
    remarks = [] if status == "completed" else [f"the run is incomplete: {status}"]
    if crashes := collision_count(summary):
        remarks.append(counted(crashes, "collision"))
    canvas.text(_STRING_SIDES[1], 22, "; ".join(remarks), "rm", 13, colours.ALARM)
    x = left + canvas.text(left, 52, "Follower", colour=colours.MUTED) + 12
    for group, colour in zip(members, colours.along_string(len(members)), strict=True):
        canvas.line([x, x + 14], [52, 52], colour, 3)
        x += canvas.text(x + 18, 52, thinning.group_label(group)) + 30
    if run.recorded and run.stride > 1:
        note = f"Curves hold one step in {run.stride}; the peaks on the right cover all."
        canvas.text(left, _HEIGHT - 10, note, size=11, colour=colours.MUTED)


def _draw_curves(panel: Panel, found: Extremes, members: list[range]) -> None:
    shades = colours.along_string(len(members))
    for at, (group, colour) in enumerate(zip(members, shades, strict=True)):
        if len(group) == 1:
            panel.line(*found.line(at), colour)
            continue
        lower, upper = found.edges(at)
        panel.area(np.r_[lower[0], upper[0][::-1]], np.r_[lower[1], upper[1][::-1]], colour + "18")
        panel.line(*lower, colour, 1)
        panel.line(*upper, colour, 1)


def _over_time(canvas: Canvas, run: Run, members: list[range]) -> None:
    thinned = thinning.thin(run, _ROWS, members, _SPANS) if row_count(run) else {}
    span = 0.0, thinning.end_time(run)
    crashes = np.unique([entry["time"] for entry in run.summary["collisions"]])
    for row, (name, (title, _)) in enumerate(_ROWS.items()):
        top, found = _TOP + row * _PITCH, thinned.get(name)
        box = _TIME_SIDES[0], top, _TIME_SIDES[1], top + _PANEL_HEIGHT
        heights = limits([found.low, found.high, np.zeros(1)] if found else [])
        panel = Panel(canvas, box, title, span, heights)
        panel.mark_x(ticks(span, 8), "time (s)" if name == "gap" else None)
        if found:
            _draw_curves(panel, found, members)
        else:
            canvas.text(sum(_TIME_SIDES) / 2, top + _PANEL_HEIGHT / 2, "no step is recorded", "mm")
        if found and name == "gap":
            shown = crashes[:: len(crashes) // _SPANS + 1]
            panel.dots(shown, np.zeros(len(shown)), colours.ALARM, 4)


def _along_string(canvas: Canvas, run: Run) -> None:
    count = followers(run.summary)
    span, stretch = (0.5, count + 0.5), -(-count // _STRETCHES)
    label = "follower" if stretch == 1 else f"follower (the worst of every {stretch})"
    for row, (_, figure) in enumerate(_ROWS.values()):
        vehicles, values = thinning.along_string(run, figure, _STRETCHES)
        top = _TOP + row * _PITCH
        box = _STRING_SIDES[0], top, _STRING_SIDES[1], top + _PANEL_HEIGHT
        panel = Panel(canvas, box, METRICS[figure].title, span, limits([values, np.zeros(1)]))
        marks = ticks(span, 8 if count < 100 else 4, least_step=1)
        panel.mark_x(marks, label if figure == "min_gap" else None)
        if count <= _MOST_JOINED:
            panel.line(vehicles, values, colours.ERROR)
        panel.dots(vehicles, values, colours.ERROR, 3 if count <= _MOST_JOINED else 1.2)


def plot_run(run: Run, path: Path) -> None:
    """Write a PNG. A long platoon is drawn as a few bands, each around a stretch of it."""
    members = thinning.drawn_groups(followers(run.summary))
    canvas = Canvas(_WIDTH, _HEIGHT)
    _heading(canvas, run, members)
    _over_time(canvas, run, members)
    _along_string(canvas, run)
    canvas.save(path)
