"""Laws that a second process tunes."""

import time

import pytest

from platoon_nodes.analysis.tuning.options import TuningOptions
from platoon_nodes.analysis.tuning.tuner import tune
from platoon_nodes.commands.experiments import local, tunings
from platoon_nodes.commands.experiments.contenders import contenders

KEYS = {"duration": 10, "leader": {"type": "sinusoid"}, "platoon": {"count": 1, "lag": 0.3}}
OPTIONS = TuningOptions(trials=64)


@pytest.mark.further
def test_a_tuning_is_the_same_in_either_process(monkeypatch):
    scenarios, _ = contenders(KEYS, ["acc", "ploeg"])
    here = tune(scenarios["ploeg"], OPTIONS)

    def dawdle(scenario, options, advance):
        """This process never finishes the last law, so the result must be the other's."""
        for _ in range(6000 if scenario is scenarios["ploeg"] else 0):
            advance(0, 1)
            time.sleep(0.05)

    monkeypatch.setattr(tunings, "core_count", lambda: 2)
    monkeypatch.setattr(tunings, "tune", dawdle)
    there = tunings.tune_each(scenarios, OPTIONS, lambda done, total: None)["ploeg"]
    assert there.to_dict() == here.to_dict()
    assert there.tuned_scenario.document == here.tuned_scenario.document


def test_a_second_process_that_dies_is_not_missed(monkeypatch):
    monkeypatch.setattr(tunings, "core_count", lambda: 2)
    monkeypatch.setattr(local, "_START", "raise SystemExit(1)")
    scenarios, _ = contenders(KEYS, ["acc", "ploeg"])
    found = tunings.tune_each(scenarios, OPTIONS, lambda done, total: None)
    assert [x.feasible for x in found.values()] == [True, True]
