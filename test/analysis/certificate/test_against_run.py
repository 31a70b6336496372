"""A run checks the conditions and the bounds of its certificate, and withdraws what it breaks."""

import pytest
from click.testing import CliRunner
from emergencies import FULL_THROTTLE
from junitparser import JUnitXml
from scipy.stats import norm
from support import write_scenario

import platoon_nodes
from platoon_nodes.analysis.certificate import certify as proofs
from platoon_nodes.analysis.certificate.against_run import against_run
from platoon_nodes.commands.cli.run import command
from platoon_nodes.onboard.shield import entry_gap
from platoon_nodes.onboard.shield import step as shield

CARS = {
    "duration": 5,
    "leader": {"speed": 24, "driven": True},
    "platoon": {"count": 2, "spacing": 30, "lag": 0.3, "acceleration_limits": [-9, 2.5]},
    "shield": {},
}
SHAKEN = {"duration": 5, "disturbances": [{"type": "step", "acceleration": 0.3}]}


def certificate(document, **overrides):
    return platoon_nodes.run(document, engine="batch", overrides=overrides).summary["certificate"]


def test_a_run_that_collides_under_its_certificate_says_so_first_and_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(shield, "_screen", lambda _: 0)  # a shield that never looks
    document = {**CARS, "vehicles": {2: {**FULL_THROTTLE, "position_offset": -10}}}
    assert platoon_nodes.certify(document).certified
    out = tmp_path / "run"
    arguments = [str(write_scenario(tmp_path, document)), "--engine", "batch", "--out", str(out)]
    done = CliRunner().invoke(command, arguments, standalone_mode=False)
    assert done.return_value == 1 and "proved at least" not in done.stdout
    assert done.stdout.startswith("This run WITHDRAWS a proof: the least gap of vehicle 2 was -")
    summary = platoon_nodes.load_run(out).summary
    found = summary["certificate"]
    assert (summary["verdict"], found["certified"], found["min_gap_bound"]) == (
        "failed",
        False,
        None,
    )
    assert found["shield"]["proved"] == [False, False]
    assert [suite.failures for suite in JUnitXml.fromfile(str(out / "junit.xml"))] == [1]


@pytest.mark.parametrize(
    ("name", "bound", "beyond"),
    [
        ("peak_position_error", "position_bound", 1e-6),
        ("peak_speed_error", "speed_bound", 1e-6),
        ("peak_gap_error", "gap_error_bound", 1e-6),
        ("min_gap", "min_gap_bound", -1e-6),
    ],
)
def test_each_bound_on_errors_is_checked(name, bound, beyond):
    scenario = platoon_nodes.load_scenario(SHAKEN)
    found, summary = proofs.certify(scenario), platoon_nodes.run(SHAKEN, engine="batch").summary
    for side in (-1, 1):
        summary["per_vehicle"][2][name] = getattr(found.bounds, bound) + side * beyond
        left, failed = against_run(found, scenario, summary)
        assert left.certified == (side < 0) == (not left.withdrawn)
        assert [(x["name"], x["vehicle"]) for x in failed] == [(name, 3)] * (side > 0)


@pytest.mark.parametrize(
    ("document", "of_run", "of_vehicle", "words"),
    [
        (CARS, {}, {"latest_command": 0.15, "reaction_kept": False}, "0.15 s late"),
        (CARS, {"safe_stops": [{"vehicle": 1}]}, {}, "safe stop"),
        (SHAKEN | {"network": {"delay": 0.05}}, {"max_age": 0.1}, {}, "0.1 s old"),
    ],
)
def test_a_broken_condition_withdraws_the_proof_and_fails_no_check(
    document, of_run, of_vehicle, words
):
    scenario = platoon_nodes.load_scenario(document, {"platoon.controller.feedforward": False})
    found, summary = proofs.certify(scenario), platoon_nodes.run(document, engine="batch").summary
    assert not summary["certificate"]["withdrawn"]
    summary["per_vehicle"][0] |= of_vehicle
    left, failed = against_run(found, scenario, summary | of_run)
    assert len(left.proofs) == len(found.proofs) - 1 and not failed
    assert words in left.withdrawn[0]


def test_noise_beyond_what_was_assumed_withdraws_the_proof():
    """In 100,000 readings, none is beyond four standard deviations once in 560 runs."""
    noisy = {"platoon.noise.gap": 0.01, "platoon.count": 100, "duration": 50}
    summary = platoon_nodes.run(CARS, engine="batch", overrides=noisy).summary
    assert 4 < summary["peak_noise"]["gap"] < norm.isf(1e-9) and len(summary["peak_noise"]) == 1
    assert "noise on gap" in summary["certificate"]["withdrawn"][0]
    assert not summary["certificate"]["certified"] and summary["verdict"] is None
    assert certificate(CARS, **noisy, **{"platoon.noise_bound.gap": 0.05})["certified"]
    assert certificate(CARS, **{"platoon.noise.gap": 0.01, "duration": 0.5})["certified"]


def test_a_shield_that_finds_itself_too_near_withdraws_the_proof(monkeypatch):
    monkeypatch.setattr(
        entry_gap.EntryGap, "at_entry", lambda *_: 0.1
    )  # a world that admits anyone
    found = certificate(CARS, events=[{"type": "join", "time": 1, "vehicle": 3, "gap": 5}])
    assert not found["certified"] and "vehicle 3 found itself" in found["withdrawn"][0]
