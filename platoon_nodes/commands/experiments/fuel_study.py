"""The fleet's question: which gap is proved on a hilly route, and what does that gap save?"""

from collections.abc import Iterator

from platoon_nodes.analysis.certificate.arrangement import arrange, stopping_distance
from platoon_nodes.analysis.certificate.stopping import stopping
from platoon_nodes.commands.experiments.csv_tables import Row
from platoon_nodes.commands.experiments.grid import Grid
from platoon_nodes.commands.experiments.study_folder import Study
from platoon_nodes.commands.reporting.study_plots import plot_savings
from platoon_nodes.core.errors import RunError
from platoon_nodes.results.summary import figure
from platoon_nodes.scenario.load import SHIPPED, load_scenario
from platoon_nodes.scenario.scenario import Scenario

TRUCKS = SHIPPED / "hilly_trucks.yaml"
_RADAR_ALONE = {"shield.beacon_age": None}
_AT_CAPACITY = {"platoon.acceleration_limits": [-8, 1]}  # which is beyond any truck's brakes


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
