"""The replay: a stretch of the road, and the errors of the whole string, frame by frame."""

import math
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.reporting import charts, thinning
from platoon_nodes.reporting.markup import data, note, section, tag
from platoon_nodes.results.blocks import Block, blocks, row_count
from platoon_nodes.results.run import Run

_FRAMES, _MOST_BARS, _MOST_SHOWN = 1200, 100, 12
_MOST_BAR_VALUES = 50_000


def _shown(run: Run, row: int) -> range:
    """The vehicles on the road: all, or those around the first collision or the least gap."""
    count, crashes = run.summary["count"], run.summary["collisions"]
    centre = crashes[0]["vehicle"] if crashes else 1 + int(run.column("gap")[row, 1:].argmin())
    first = max(min(centre - _MOST_SHOWN // 2, count - _MOST_SHOWN), 0)
    return range(first, min(first + _MOST_SHOWN, count) + 1)


def _lengths(run: Run, shown: range) -> list[float]:
    """Each length is what separates the gap behind from the distance between fronts."""
    position, gap, document = run.position[0], run.column("gap")[0], run.document
    own = document["vehicles"].get(run.summary["count"])
    last = own.get("length") if isinstance(own, dict) else None
    last = last if isinstance(last, int | float) else document["platoon"]["length"]
    return np.append(-np.diff(position) - gap[1:], last)[shown].tolist()


def _frame(block: Block, at: int, shown: range, starts: list[int]) -> dict[str, Any]:
    row = {name: values[at] for name, values in block.items()}
    errors = row["position_error"]
    return {
        "travelled": round(float(np.nan_to_num(row["position"][shown[0]])), 2),
        "front": charts.numbers(row["position"][shown] - row["position"][shown[0]]),
        "speed": charts.numbers(row["speed"][shown].round(2)),
        "gap": charts.numbers(row["gap"][shown]),
        "mode": charts.numbers(row["mode"][shown]) if "mode" in row else [],
        "ahead": charts.numbers(np.fmax(np.fmax.reduceat(errors, starts), 0)),
        "behind": charts.numbers(np.fmin(np.fmin.reduceat(errors, starts), 0)),
    }


def _controls(frames: int, jumps: dict[str, int]) -> Element:
    slider = tag("input", type="range", min="0", max=str(frames - 1), value="0", aria_label="Time")
    buttons = [tag("button", label, data_frame=str(frame)) for label, frame in jumps.items()]
    return tag("div.controls", tag("button.play", "Play"), slider, tag("output"), *buttons)


def replay(run: Run, moments: dict[str, float], detail: float) -> list[Element]:
    """The controls and the section. There is a frame at each of `moments`, and a button for it."""
    count, rows, interval = run.summary["count"], row_count(run), thinning.row_seconds(run)
    if crashes := run.summary["collisions"]:
        moments = {**moments, "First collision": crashes[0]["time"]}
    marked = {
        label: min(max(math.ceil(time / interval - 1e-6), 0), rows - 1)
        for label, time in moments.items()
    }
    bars = thinning.groups(count, _MOST_BARS)
    frames = int(min(_FRAMES, _MOST_BAR_VALUES / len(bars)) * detail) + 1
    chosen = sorted({*range(0, rows, -(-rows // frames)), rows - 1, *marked.values()})
    shown, starts = _shown(run, marked["Least gap"]), [group[0] for group in bars]
    stops = {stop["vehicle"]: stop["time"] for stop in run.summary.get("safe_stops") or []}
    film = {
        "stops": [stops.get(vehicle, stops.get(None)) for vehicle in shown],
        "time": charts.places(np.array(chosen) * interval),
        "vehicles": list(shown),
        "lengths": charts.numbers(_lengths(run, shown)),
        "bars": [(group[0] + group[-1]) / 2 for group in bars],
        "barLabels": [thinning.group_label(group) for group in bars],
        "barAxis": charts.vehicle_axis(count),
        "frames": [
            _frame(block, row - first, shown, starts)
            for first, block in blocks(run)
            for row in chosen
            if first <= row < first + len(block["gap"])
        ],
    }
    where = "The platoon, to scale, driving to the right"
    if len(shown) <= count:
        around = "first collision" if crashes else "least gap"
        where = f"Vehicles {thinning.group_label(shown)}, around the {around}, driving to the right"
    whole = "Position error at this time (m)"
    if len(bars[0]) > 1:
        whole += f": the farthest ahead and behind of every {len(bars[0]):,} followers"
    key = "Speeds in m/s stand above the vehicles, and gaps in m below. Red: no gap left."
    if "mode" in run.fields:
        key += " Orange: in fallback. Light blue: returning."
    if stops:
        key += " Grey: making a safe stop."
    return [
        _controls(len(chosen), {label: chosen.index(row) for label, row in marked.items()}),
        section(
            "Replay",
            tag("div.film", data(film)),
            tag("figure", tag("figcaption", where), tag("div.road")),
            note(key),
            tag("figure", tag("figcaption", whole), tag("div.string")),
        ),
    ]
