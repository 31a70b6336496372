"""The replay: a stretch of the road, and the errors of the whole string, frame by frame."""

import math
from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.reporting import charts, thinning
from platoon_nodes.reporting.marks import Mark, jumps
from platoon_nodes.reporting.markup import data, note, section, tag
from platoon_nodes.reporting.places import main_error
from platoon_nodes.results.blocks import Block, blocks, changes_order, row_count
from platoon_nodes.results.members import length_of, strangers
from platoon_nodes.results.run import Run

_FRAMES, _MOST_BARS, _MOST_SHOWN = 1200, 100, 12
_MOST_NEWCOMERS = 4
_MOST_BAR_VALUES = 50_000

Shown = range | list[int]  # the vehicles of a scene


def _precedence(label: str, mark: Mark) -> tuple[bool, bool]:
    return mark.kind != "collision", label != "Least gap"


def _scenes(count: int, jumps: dict[str, Mark]) -> tuple[list[Shown], dict[str, int]]:
    """Stretches of the platoon for the road to show, and the one that holds each jump's vehicle.

    The first, which the page opens with, is around the first collision or else the least gap.
    """
    scenes: list[Shown] = []
    chosen = {}
    for label in sorted(jumps, key=lambda x: _precedence(x, jumps[x])):
        centre = min(max(jumps[label].vehicle or 1, 1), count)
        holding = [at for at, scene in enumerate(scenes) if centre in scene[1:]]
        if not holding:
            first = max(min(centre - _MOST_SHOWN // 2, count - _MOST_SHOWN), 0)
            scenes.append(range(first, min(first + _MOST_SHOWN, count) + 1))
        chosen[label] = holding[0] if holding else len(scenes) - 1
    return scenes or [range(min(_MOST_SHOWN, count) + 1)], chosen


def _scenes_in_traffic(
    run: Run, jumps: dict[str, Mark], rows: dict[str, int]
) -> tuple[list[Shown], dict[str, int]]:
    """As `_scenes`, by the order at each jump, and with whoever comes between those vehicles."""
    count = run.summary["count"]
    if count <= _MOST_SHOWN + _MOST_NEWCOMERS:
        return [range(count + 1)], dict.fromkeys(jumps, 0)
    scenes: list[Shown] = []
    chosen = {}
    for label in sorted(jumps, key=lambda x: _precedence(x, jumps[x])):
        position, vehicle = run.position[rows[label]], jumps[label].vehicle
        order = np.argsort(-position)[: np.isfinite(position).sum()].tolist()
        centre = order.index(vehicle) if vehicle in order else 0
        first = max(min(centre - _MOST_SHOWN // 2, len(order) - 1 - _MOST_SHOWN), 0)
        shown = order[first : first + _MOST_SHOWN + 1]
        between = {x for _, block in blocks(run) for x in np.unique(block["ahead"][:, shown[1:]])}
        holding = [at for at, scene in enumerate(scenes) if order[centre] in scene]
        if not holding:
            scenes.append(sorted({*shown, *(int(x) for x in between if x == x)}))
        chosen[label] = holding[0] if holding else len(scenes) - 1
    return scenes or [range(_MOST_SHOWN + 1)], chosen


def _lengths(run: Run, shown: Shown) -> list[float]:
    """In a fixed order, each is what separates the gap behind from the distance between fronts."""
    if changes_order(run.fields):
        return [length_of(run, index) for index in shown]
    position, gap, last = (
        run.position[0],
        run.column("gap")[0],
        length_of(run, run.summary["count"]),
    )
    return np.append(-np.diff(position) - gap[1:], last)[shown].tolist()


def _road(row: dict[str, np.ndarray], shown: Shown) -> dict[str, Any]:
    position = row["position"][shown]
    front = np.fmax.reduce(position) if changes_order(row) else position[0]
    road = {
        "travelled": round(float(np.nan_to_num(front)), 2),
        "front": charts.numbers(position - front),
        "speed": charts.numbers(row["speed"][shown].round(2)),
        "gap": charts.numbers(row["gap"][shown]),
        "mode": charts.numbers(row["mode"][shown]) if "mode" in row else [],
    }
    if changes_order(row):
        road["heads"] = [index for index in shown if row["leader"][index] == index]
    return road


def _frame(
    block: Block, at: int, scenes: list[Shown], error: str, starts: list[int]
) -> dict[str, Any]:
    row = {name: values[at] for name, values in block.items()}
    return {
        "roads": [_road(row, shown) for shown in scenes],
        "ahead": charts.numbers(np.fmax(np.fmax.reduceat(row[error], starts), 0)),
        "behind": charts.numbers(np.fmin(np.fmin.reduceat(row[error], starts), 0)),
    }


def _scene(run: Run, shown: Shown) -> dict[str, Any]:
    stops: dict[int | None, list[list[float | None]]] = defaultdict(list)
    for stop in run.summary.get("safe_stops") or []:
        stops[stop["vehicle"]].append([stop["time"], stop.get("until")])
    is_whole = len(shown) > run.summary["count"]
    who = "The platoon" if is_whole else f"{len(shown)} neighbours"
    if isinstance(shown, range) and not is_whole:
        who = f"Vehicles {thinning.group_label(shown)}"
    return {
        "caption": f"{who}, to scale, driving to the right",
        "vehicles": list(shown),
        "lengths": charts.numbers(_lengths(run, shown)),
        "strangers": strangers(run),
        "stops": [stops[vehicle] + stops[None] for vehicle in shown],
    }


def _controls(frames: int) -> Element:
    slider = tag("input", type="range", min="0", max=str(frames - 1), value="0", aria_label="Time")
    return tag("div.controls", tag("button.play", "Play"), slider, tag("output"))


def _key(run: Run) -> str:
    key = "Speeds in m/s stand above the vehicles, and gaps in m below. Red: no gap left."
    if "mode" in run.fields:
        key += " Orange: in fallback. Light blue: returning."
    if changes_order(run.fields):
        key += " Black: leads a platoon." + " Green: a stranger." * bool(strangers(run))
    return key + " Grey: making a safe stop." * bool(run.summary.get("safe_stops"))


def replay(run: Run, marks: dict[str, list[Mark]], detail: float) -> list[Element]:
    """The controls and the section. Each jump has a frame, and a road that shows its vehicle."""
    count, rows, interval = run.summary["count"], row_count(run), thinning.row_seconds(run)
    error = main_error(run.document)
    targets = jumps(run, error, marks)
    marked = {
        label: min(max(math.ceil(mark.time / interval - 1e-6), 0), rows - 1)
        for label, mark in targets.items()
    }
    bars = thinning.groups(count, _MOST_BARS)
    if changes_order(run.fields):
        scenes, scene_of = _scenes_in_traffic(run, targets, marked)
    else:
        scenes, scene_of = _scenes(count, targets)
    most = min(_FRAMES / len(scenes) ** 0.5, _MOST_BAR_VALUES / len(bars))
    chosen = sorted(
        {*range(0, rows, -(-rows // (int(most * detail) + 1))), rows - 1, *marked.values()}
    )
    starts = [group[0] for group in bars]
    film = {
        "time": charts.places(np.array(chosen) * interval),
        "scenes": [_scene(run, shown) for shown in scenes],
        "bars": [(group[0] + group[-1]) / 2 for group in bars],
        "barLabels": [thinning.group_label(group) for group in bars],
        "barAxis": charts.vehicle_axis(count),
        "frames": [
            _frame(block, row - first, scenes, error, starts)
            for first, block in blocks(run)
            for row in chosen
            if first <= row < first + len(block["gap"])
        ],
    }
    buttons = [
        tag(
            "button",
            label,
            title=mark.text,
            data_frame=str(chosen.index(marked[label])),
            data_scene=str(scene_of[label]),
            data_vehicle=str(-1 if mark.vehicle is None else mark.vehicle),
        )
        for label, mark in targets.items()
    ]
    whole = f"{error.replace('_', ' ').capitalize()} at this time (m)"
    if len(bars[0]) > 1:
        whole += f": the farthest either way of every {len(bars[0]):,} followers"
    return [
        _controls(len(chosen)),
        section(
            "Replay",
            tag("div.jumps", tag("span", "Jump to"), *buttons) if buttons else None,
            tag("div.film", data(film)),
            tag("figure", tag("figcaption"), tag("div.road")),
            note(_key(run)),
            tag("figure", tag("figcaption", whole), tag("div.string")),
        ),
    ]
