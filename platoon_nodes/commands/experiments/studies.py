"""The shipped studies. Each gives a table, and most are sweeps with a figure."""

import csv
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import takewhile

from platoon_nodes.analysis.certificate.arrangement import arrange, stopping_distance
from platoon_nodes.analysis.certificate.stopping import stopping
from platoon_nodes.commands.experiments.bounds_table import bounds_study
from platoon_nodes.commands.experiments.csv_tables import Row
from platoon_nodes.commands.experiments.grid import Cases, Changes, Grid
from platoon_nodes.commands.experiments.study_folder import SEEDS, Study
from platoon_nodes.commands.experiments.sweep_folder import TABLE
from platoon_nodes.commands.experiments.sweep_rows import PointRow, cell, spread
from platoon_nodes.commands.reporting.study_plots import plot_paper, plot_savings
from platoon_nodes.commands.reporting.sweep_plots import heat_map, lines
from platoon_nodes.core.errors import RunError
from platoon_nodes.core.files import CONFIG
from platoon_nodes.engine.batch import simulate
from platoon_nodes.results.summary import figure
from platoon_nodes.scenario.air import NAMES
from platoon_nodes.scenario.load import SHIPPED, load_scenario
from platoon_nodes.scenario.metrics import METRICS
from platoon_nodes.scenario.scenario import Scenario

LINKS, PAPER = CONFIG / "studies" / "links.yaml", SHIPPED / "paper.yaml"
JOIN, RADIO = CONFIG / "studies" / "join.yaml", CONFIG / "studies" / "radio.yaml"
DELAYS = [0, 0.1, 0.2, 0.4, 0.6, 0.8, 1, 1.5]
LOSSES = [0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9]
LENGTHS = [2, 5, 10, 20, 50, 100, 200, 500, 1000]
# Peak position and speed errors by ε, from the paper's Numerical Validation.
PUBLISHED = {0: (2.2, 1.9), 1: (1.9, 1.7)}
AMPLITUDES = {5: "as printed, for unit mass", 1.25: "", 1.13: "fitted", 1: ""}  # m/s²
JOIN_LOSSES = [0, 0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9]
PLACES: Cases = {"at the back": {"events.0.behind": 4}, "in the middle": {"events.0.behind": 2}}
DENSITIES = [0, 30, 60, 120, 200, 300]  # other senders a km
RADIO_FIGURES = ("channel_busy_ratio", "mean_age", "max_age", "fallback_seconds", "min_gap")
TOPOLOGIES = CONFIG / "studies" / "topologies.yaml"
FAMILIES: dict[str, list[int | str]] = {
    "predecessor": [-1],
    "two predecessors": [-1, -2],
    "bidirectional": [-1, 1],
    "predecessor, leader": [-1, "leader"],
    "two predecessors, leader": [-1, -2, "leader"],
    "bidirectional, leader": [-1, 1, "leader"],
}
FAMILY_LOSSES, FAMILY_LENGTHS = [0, 0.2, 0.4, 0.6, 0.8], [5, 10, 20, 50]

_TRAFFIC, _TIME = "network.radio.traffic", "manoeuvre_time"
_EPSILON, _COUNT = "platoon.controller.epsilon", "platoon.count"
_DELAY, _LOSS, _AMPLITUDE = "network.delay", "network.loss", "disturbances.0.acceleration"
_ERRORS = ("peak_position_error", "peak_speed_error")
TRUCKS = SHIPPED / "hilly_trucks.yaml"
_RADAR_ALONE = {"shield.beacon_age": None}
_AT_CAPACITY = {"platoon.acceleration_limits": [-8, 1]}  # which is beyond any truck's brakes


def _at(points: list[PointRow], cells: Changes) -> list[PointRow]:
    return [point for point in points if all(cell(point, k) == str(v) for k, v in cells.items())]


def _with_interval(point: PointRow, name: str, form: str = ".3g") -> str | None:
    middle, low, high = spread(point, name)
    return None if middle is None else f"{middle:{form}} ({low:{form}} to {high:{form}})"


def longest_safe_delay(points: list[PointRow]) -> float | None:
    """The longest delay up to which no run collides, among points in order of delay."""
    safe = list(takewhile(lambda point: not point["collided"], points))
    return float(cell(safe[-1], _DELAY)) if safe else None


def links(study: Study) -> list[Row]:
    """How much delay and loss a platoon can take, and what ε buys."""
    cases: Cases = {f"ε = {value}": {_EPSILON: value} for value in (0, 0.5, 1)}
    cases["ε = 0.5 with safety"] = {_EPSILON: 0.5, "safety": {}}
    braking = study.sweep("braking", LINKS, Grid({_DELAY: DELAYS, _LOSS: LOSSES}, cases))
    study.save("links", heat_map(braking, "collision_rate", _DELAY, _LOSS, ["case"]))
    steady: Changes = {
        "leader": {"speed": 24},
        "disturbances": [{"type": "damped_sine", "acceleration": 1, "vehicles": [4]}],
    }
    radios: Cases = {f"{loss:.0%} loss": {_LOSS: loss} for loss in (0, 0.8)}
    grid = Grid({_DELAY: DELAYS, _EPSILON: [0, 0.5, 1]}, radios)
    shaken = study.sweep("shaken", LINKS, grid, steady)
    study.save("epsilon", lines(shaken, "peak_gap_error", _DELAY, _EPSILON, ["case"]))
    return [
        {"loss": loss}
        | {name: longest_safe_delay(_at(braking, {"case": name, _LOSS: loss})) for name in cases}
        for loss in LOSSES
    ]


def length(study: Study) -> list[Row]:
    """The peak error against length, with and without the leader link."""
    cases: Cases = {
        "with the leader link": {},
        "without the leader link": {"platoon.controller.kp0": 0, "platoon.controller.kv0": 0},
    }
    everyone: Changes = {"duration": 200, "period": 0.05, "disturbances.0.vehicles": "all"}
    points = study.sweep("sweep", PAPER, Grid({_COUNT: LENGTHS, _EPSILON: [0, 1]}, cases), everyone)
    study.save("length", lines(points, _ERRORS[0], _COUNT, _EPSILON, ["case"]))
    return [
        {"followers": count}
        | {
            f"{cell(point, 'case')}, ε = {cell(point, _EPSILON)}": figure(point, _ERRORS[0])
            for point in _at(points, {_COUNT: count})
        }
        for count in LENGTHS
    ]


def paper(study: Study) -> list[Row]:
    """The paper's experiment, beside its published peaks."""
    points = study.sweep("sweep", PAPER, Grid({_AMPLITUDE: [*AMPLITUDES], _EPSILON: [*PUBLISHED]}))
    runs = {epsilon: simulate(load_scenario(PAPER, {_EPSILON: epsilon})) for epsilon in PUBLISHED}
    caption = "1000 followers, seed 0, at the fitted amplitude of 1.13 m/s²"
    study.save("paper", plot_paper(runs, PUBLISHED, caption))

    def row(source: str, peaks: Mapping[int, Sequence[float | None]], collided: str) -> Row:
        figures = {
            f"{title}, ε = {epsilon}": peaks[epsilon][place]
            for place, title in enumerate(("position", "speed"))
            for epsilon in PUBLISHED
        }
        return {"amplitude, m/s²": source, **figures, "runs that collide": collided}

    rows = [row("published", PUBLISHED, "")]
    for amplitude, remark in AMPLITUDES.items():
        own = _at(points, {_AMPLITUDE: amplitude})
        peaks = {int(cell(point, _EPSILON)): [figure(point, x) for x in _ERRORS] for point in own}
        collided, total = sum(x["collided"] for x in own), sum(x["runs"] for x in own)
        label = f"{amplitude} ({remark})" if remark else str(amplitude)
        rows.append(row(label, peaks, f"{collided} of {total}"))
    return rows


def join(study: Study) -> list[Row]:
    """How long a join takes, as more beacons are lost."""
    points = study.sweep("sweep", JOIN, Grid({_LOSS: JOIN_LOSSES}, PLACES))
    study.save("join", lines(points, _TIME, _LOSS, "case", []))
    with (study.path / "sweep" / TABLE).open(encoding="utf-8", newline="") as file:
        runs = [row for row in csv.DictReader(file) if float(row["failed_manoeuvres"])]
    failed = Counter((row["case"], row[_LOSS]) for row in runs)
    return [
        {
            "join": cell(point, "case"),
            "loss": float(cell(point, _LOSS)),
            "duration, s": _with_interval(point, _TIME, ".1f") or "none was completed",
            "not completed": failed[cell(point, "case"), cell(point, _LOSS)],
            "collided": point["collided"],
        }
        for point in points
    ]


def radio(study: Study) -> list[Row]:
    """ITS-G5 beside C-V2X, as other traffic grows."""
    cases: Cases = {label: {"network.radio.type": kind} for kind, label in NAMES.items()}
    points = study.sweep("sweep", RADIO, Grid({_TRAFFIC: DENSITIES}, cases))
    for name in RADIO_FIGURES:
        study.save(name, lines(points, name, _TRAFFIC, "case", []))
    return [
        {"radio": cell(point, "case"), "senders a km": int(cell(point, _TRAFFIC))}
        | {METRICS[name].heading: _with_interval(point, name) for name in RADIO_FIGURES}
        | {"runs that collide": point["collided"]}
        for point in points
    ]


def topologies(study: Study) -> list[Row]:
    """The usual topologies, against loss and length."""
    cases: Cases = {name: {"platoon.controller.hears": hears} for name, hears in FAMILIES.items()}
    grid = Grid({_COUNT: FAMILY_LENGTHS, _LOSS: FAMILY_LOSSES}, cases)
    points = study.sweep("sweep", TOPOLOGIES, grid)
    study.save("topologies", lines(points, "peak_gap_error", _LOSS, "case", [_COUNT]))
    return [
        {
            "hears": cell(point, "case"),
            "followers": int(cell(point, _COUNT)),
            "loss": float(cell(point, _LOSS)),
            "peak gap error, m": _with_interval(point, "peak_gap_error"),
            "runs that collide": point["collided"],
        }
        for point in points
    ]


def fleets() -> Iterator[tuple[str, Scenario]]:
    """Each has `spacing: safe`. Its law hears beacons, whether or not its shield does."""
    for name, shield in (("radar", _RADAR_ALONE), ("beacons", {})):
        fleet = load_scenario(TRUCKS, shield | _AT_CAPACITY)
        yield name, fleet
        yield f"{name}, arranged", arrange(fleet).scenario


def fuel_study(study: Study) -> list[Row]:
    """The proved gaps and the fuel saved, by radar or with beacons, as they come or arranged."""
    rows: list[Row] = []
    points = {}
    for name, fleet in fleets():
        proof = stopping(fleet)
        if not proof.holds or proof.safe_gaps is None or proof.speed is None:
            raise RunError(f"with {name}, no gap is proved: {proof.reasons[0]}")
        (runs,) = study.sweep(name.replace(", ", "-"), fleet, Grid({}))
        if (saving := figure(runs, "saving")) is None:
            raise RunError(f"with {name}, no saving is known")
        points[name] = float(proof.safe_gaps.mean()), saving
        rows.append(
            {
                "shield": name,
                "mean safe gap, m": points[name][0],
                "greatest, m": float(proof.safe_gaps.max()),
                "stop on the flat, m": stopping_distance(fleet.vehicles[0], proof.speed),
                "fuel saved, %": 100 * saving,
                "runs that collide": runs["collided"],
            }
        )
    study.save("fuel", plot_savings(points))
    return rows


STUDIES: dict[str, tuple[Callable[[Study], list[Row]], str]] = {
    "links": (
        links,
        f"The longest delay (s), of 0 to {DELAYS[-1]}, up to which none of {SEEDS} seeds collides",
    ),
    "length": (length, f"Peak position error (m), the median of {SEEDS} seeds"),
    "paper": (paper, f"Peak errors (m, m/s) of 1000 followers, the median of {SEEDS} seeds"),
    "bounds": (bounds_study, "Position error (m) for each m/s² of disturbance"),
    "join": (
        join,
        f"Of {SEEDS} seeds: the median of those completed, and the 5th to 95th percentile",
    ),
    "topologies": (topologies, f"The median of {SEEDS} seeds, with the 5th and 95th percentiles"),
    "radio": (
        radio,
        f"The median of {SEEDS} seeds, with the 5th and 95th percentiles. "
        "ITS-G5 was checked up to 120 senders a km, and C-V2X's bursts not at all",
    ),
    "fuel": (
        fuel_study,
        f"Six trucks on hills, each at its safe gap. Fuel is the median of {SEEDS} seeds",
    ),
}
