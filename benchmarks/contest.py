"""Prints the tables of docs/comparisons.md: `python benchmarks/contest.py FOLDER`.

Every law is tuned on a course, and then driven elsewhere, on other seeds, behind driven leaders.
FOLDER takes the tunings, and those that it already holds are used again.
"""

import json
import sys
from pathlib import Path
from statistics import median
from typing import Any

import platoon_nodes
from platoon_nodes.engine.batch import simulate
from platoon_nodes.onboard.control.laws import BASELINES
from platoon_nodes.scenario.load import load_scenario

LAWS: dict[str, dict[str, Any]] = {
    "asymmetric": {"type": "asymmetric"},
    "+ff": {"type": "asymmetric", "feedforward": True},
    **{law: {"type": law} for law in BASELINES},
}
SEEDS = range(1, 11)  # the courses have seed 0
_UNEQUAL = {
    "vehicles": {1: {"lag": 0.3}, 3: {"lag": 0.2}, 4: {"lag": 0.4}, 6: {"lag": 0.3}},
    "network": {"rate": 10, "delay": 0.1, "loss": 0.1},
}
# For each course: a title, a scenario and its changes.
TRIALS: dict[str, list[tuple[str, str, dict[str, Any]]]] = {
    "course_cars": [
        ("`default`", "default", {"platoon.lag": 0.3}),
        ("`brake`", "brake", {}),
        ("`sinusoid`", "sinusoid", {}),
        ("`sinusoid`, unequal", "sinusoid", _UNEQUAL),
        ("`lossy`", "lossy", {}),
        ("`outage`, no safety", "outage", {"safety": None}),
    ],
    "course_trucks": [("`trucks`", "trucks", {})],
}
FIGURES = ("peak_gap_error", "min_gap", "head_to_tail_speed_l2", "peak_deceleration")


def tuning(course: str, name: str, folder: Path) -> dict[str, Any]:
    path = folder / f"{course}-{name}.json"
    if not path.exists():
        found = platoon_nodes.tune(course, overrides={"platoon.controller": LAWS[name]})
        path.write_text(json.dumps(found.to_dict()))
    stored: dict[str, Any] = json.loads(path.read_text())
    return stored


def medians(scenario: str, changes: dict[str, Any], law: dict[str, Any] | None) -> dict[str, str]:
    if law is None:
        return dict.fromkeys(FIGURES, "none")
    keys = {"leader.driven": True, "record": False, "platoon.controller": law, **changes}
    runs: list[Any] = [
        simulate(load_scenario(scenario, keys | {"seed": seed})).summary for seed in SEEDS
    ]
    if any(run["status"] != "completed" for run in runs):
        return dict.fromkeys(FIGURES, "breaks")
    known = {name: [run[name] for run in runs if run[name] is not None] for name in FIGURES}
    return {name: f"{median(values):.2f}" if values else "none" for name, values in known.items()}


def _table(title: str, rows: dict[str, list[str]]) -> None:
    print(f"\n| {title} | {' | '.join(LAWS)} |\n|{'---|' * (len(LAWS) + 1)}")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def _on_course(found: dict[str, Any], name: str) -> str:
    values = [(found[side] or {}).get(name) for side in ("before", "after")]
    return " → ".join("none" if value is None else f"{value:.2f}" for value in values)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    results = {}
    for course, trials in TRIALS.items():
        tunings = {name: tuning(course, name, folder) for name in LAWS}
        shown = ("mean_gap", "peak_gap_error", "peak_sensitivity", "peak_gain")
        _table(course, {x: [_on_course(found, x) for found in tunings.values()] for x in shown})
        for title, scenario, changes in trials:
            results[title] = [
                [medians(scenario, changes, x) for x in (law, tunings[name]["controller"])]
                for name, law in LAWS.items()
            ]
    for figure in FIGURES:
        _table(
            figure,
            {
                title: [f"{first[figure]} → {tuned[figure]}" for first, tuned in row]
                for title, row in results.items()
            },
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
