"""The replay: a stretch of the road, and the errors of the whole string, frame by frame."""

import math
from collections import defaultdict
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.commands.reporting import charts, thinning
from platoon_nodes.commands.reporting.marks import Mark, Marks, jammers, jumps
from platoon_nodes.commands.reporting.markup import data, jump, note, section, tag
from platoon_nodes.commands.reporting.places import main_error
from platoon_nodes.results.run import Run, blocks, length_of, row_count, strangers
from platoon_nodes.results.summary import followers
from platoon_nodes.results.trace import Block, changes_order

_FRAMES, _MOST_BARS, _MOST_SHOWN = 1200, 100, 12
_MOST_KEPT = 60  # followers up to which one scene holds them all, and the page can show any
_MOST_BAR_VALUES, _MOST_PLACES = 50_000, 30_000

Shown = range | list[int]  # the vehicles of a scene


def _precedence(mark: Mark) -> tuple[bool, bool]:
    return mark.kind != "collision", mark.kind != "least gap"


def _neighbours(run: Run, row: int, vehicle: int | None) -> Shown:
    """Those around a vehicle at a row of the trace, and whoever comes between them at any time."""
    order: Shown = range(run.summary["count"] + 1)
    if changes_order(run.fields):
        position = run.position[row]
        order = np.argsort(-position)[: np.isfinite(position).sum()].tolist()
    centre = order.index(vehicle) if vehicle is not None and vehicle in order else 0
    first = max(min(centre - _MOST_SHOWN // 2, len(order) - 1 - _MOST_SHOWN), 0)
    shown = order[first : first + _MOST_SHOWN + 1]
    if not changes_order(run.fields):
        return shown
    between = {x for _, block in blocks(run) for x in np.unique(block["ahead"][:, shown[1:]])}
    return sorted({*shown, *(int(x) for x in between if x == x)})


def _scenes(run: Run, rows: dict[Mark, int]) -> list[Shown]:
    """The stretches of the platoon that the page holds: all of it, or one around each mark."""
    if run.summary["count"] <= _MOST_KEPT:
        return [range(run.summary["count"] + 1)]
    scenes: list[Shown] = []
    for mark in sorted(rows, key=_precedence):
        if not any((mark.vehicle or 1) in scene[1:] for scene in scenes):
            scenes.append(_neighbours(run, rows[mark], mark.vehicle))
    return scenes or [_neighbours(run, 0, None)]


def _lengths(run: Run, shown: Shown) -> list[float]:
    """In a fixed order, each is what separates the gap behind from the distance between fronts."""
    if changes_order(run.fields):
        return [length_of(run, index) for index in shown]
    position, gap = run.position[0], run.column("gap")[0]
    last = length_of(run, run.summary["count"])
    return np.append(-np.diff(position) - gap[1:], last)[shown].tolist()


def _stays(run: Run, vehicle: int) -> list[tuple[float, float]]:
    """When each of SUMO's vehicles took this number, and its length."""
    stays = run.summary["sumo"]["strangers"] if "sumo" in run.summary else []
    return [(stay["start"], stay["length"]) for stay in stays if stay["vehicle"] == vehicle]


def _road(row: dict[str, np.ndarray], shown: Shown) -> dict[str, object]:
    position = row["position"][shown]
    front = np.fmax.reduce(position) if changes_order(row) else position[0]
    road: dict[str, object] = {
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
) -> dict[str, object]:
    row = {name: values[at] for name, values in block.items()}
    return {
        "roads": [_road(row, shown) for shown in scenes],
        "ahead": charts.numbers(np.fmax(np.fmax.reduceat(row[error], starts), 0)),
        "behind": charts.numbers(np.fmin(np.fmin.reduceat(row[error], starts), 0)),
    }


def _scene(run: Run, shown: Shown) -> dict[str, object]:
    stops: dict[int | None, list[list[float | None]]] = defaultdict(list)
    for stop in run.summary.get("safe_stops") or []:
        stops[stop["vehicle"]].append([stop["time"], stop.get("until")])
    return {
        "vehicles": list(shown),
        "lengths": charts.numbers(_lengths(run, shown)),
        "stays": [_stays(run, vehicle) for vehicle in shown],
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
        key += " Black: leads a platoon." + (" Green: a stranger." if strangers(run) else "")
    if jammers(run):
        key += " Purple: a jammer beside the road, while it is on."
    return key + (" Grey: making a safe stop." if run.summary.get("safe_stops") else "")


def replay(run: Run, marks: Marks, detail: float) -> list[Element]:
    """The controls and the section. Each jump has a frame, and a scene that holds its vehicle."""
    count, rows, interval = followers(run.summary), row_count(run), thinning.row_seconds(run)
    error = main_error(run.document)
    targets = jumps(run, error, marks)
    marked = {
        mark: min(max(math.ceil(mark.time / interval - 1e-6), 0), rows - 1)
        for mark in targets.values()
    }
    bars, scenes = thinning.groups(count, _MOST_BARS), _scenes(run, marked)
    most = min(_FRAMES, _MOST_PLACES / sum(map(len, scenes)), _MOST_BAR_VALUES / len(bars))
    chosen = sorted(
        {*range(0, rows, -(-rows // (int(most * detail) + 1))), rows - 1, *marked.values()}
    )
    starts = [group[0] for group in bars]
    film = {
        "time": charts.places(np.array(chosen) * interval),
        "scenes": [_scene(run, shown) for shown in scenes],
        "opening": min(marked, key=_precedence).vehicle if marked else None,
        "strangers": strangers(run),
        "jammers": [[one["position"], one["start"], one["end"]] for one in jammers(run)],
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
    buttons = [jump(label, mark.time, mark.vehicle, mark.text) for label, mark in targets.items()]
    whole = f"{error.replace('_', ' ').capitalize()} at this time (m)"
    if len(bars[0]) > 1:
        whole += f": the farthest either way of every {len(bars[0]):,} followers"
    return [
        _controls(len(chosen)),
        section(
            "Replay",
            tag("div.jumps", tag("span", "Jump to"), *buttons, tag("select", aria_label="Vehicle")),
            tag("div.film", data(film)),
            tag("figure", tag("figcaption"), tag("div.road")),
            note(_key(run)),
            tag("figure", tag("figcaption", whole), tag("div.string")),
        ),
    ]
