"""Brakes and radars in the linear model, against runs and against transfer functions."""

import numpy as np
import pytest
from support import batch, few

from platoon_nodes import InputError, design, stability, tune
from platoon_nodes.core.rounding import at_most

HERTZ = 0.25
ACC = {"type": "acc", "headway": 1.2}
BRAKES = {"lag": 0.5, "dead_time": 0.23, "gain": [0.8, 1.2]}


def trucks(law=ACC, **keys):
    leader = {"type": "sinusoid", "speed": 20, "amplitude": 0.02, "frequency": HERTZ}
    platoon = {"count": 2, "lag": 0.2, "controller": law, **keys}
    return {"period": 0.02, "duration": 100, "leader": leader, "platoon": platoon}


def measured(keys, changes=()):
    """Each hop's gain in a run, over whole waves."""
    run = batch(keys, changes)
    late = run.time > 60.001
    swings = np.abs(np.exp(2j * np.pi * HERTZ * run.time[late]) @ run.speed[late])
    return swings[1:] / swings[:-1]


def predicted(found):
    at = found.frequencies.index(HERTZ)
    return np.array([vehicle["hop_gain"][at] for vehicle in found.per_vehicle])


RADARS = [{"rate": 7, "latency": 0.13}, {"latency": 0.2}, {"rate": 5}]


@pytest.mark.parametrize("radar", few(RADARS[:1], RADARS))
@pytest.mark.parametrize("law", few([ACC], [ACC, {"type": "ploeg"}, {"gains": "cars"}]))
def test_a_late_and_sampled_radar_has_the_gains_of_a_run(law, radar):
    keys = trucks(law, radar=radar)
    gains = measured(keys)
    assert predicted(stability(keys)) == pytest.approx(gains, rel=0.003)
    assert predicted(stability(trucks(law))) != pytest.approx(gains, rel=0.01)


def test_the_worst_case_has_the_gains_of_a_run_on_the_brakes_alone():
    """A steady push keeps each vehicle on its brakes, as a hill would."""
    keys = trucks(brakes=BRAKES)
    downhill = {"disturbances": [{"type": "step", "acceleration": 0.3, "start": 0}]}
    ends = [measured(keys, {**downhill, "platoon.brakes.actual.gain": x}) for x in BRAKES["gain"]]
    found = stability(keys)
    assert predicted(found) == pytest.approx(np.max(ends, axis=0), rel=0.005)
    drive = stability(trucks())
    assert drive.string_stable and not drive.cases and not found.string_stable
    assert found.min_headway > drive.min_headway
    assert found.cases[-1]["case"] == "the drive"
    assert found.cases[-1]["peak_sensitivity"] == drive.peak_sensitivity
    assert found.peak_sensitivity == max(case["peak_sensitivity"] for case in found.cases)
    measure = f"the greatest gain of a wave over one hop ({at_most(found.peak_gain, 5)})"
    assert f"The worst case is {found.cases[0]['case']}, by {measure}." in found.notes[0]


def test_strong_brakes_behind_weak_ones_are_a_case():
    """Ploeg's law passes the command on, so brakes that are alike make no wave grow."""
    found = stability(trucks({"type": "ploeg"}, brakes={"gain": [0.7, 1.3]}))
    s = 2j * np.pi * np.array(found.frequencies)
    loop = (0.2 + 0.7 * s) / (s * s * (0.2 * s + 1))
    hops = [
        np.abs((own / ahead * np.exp(-0.01 * s) + own * loop) / ((0.5 * s + 1) * (1 + own * loop)))
        for own, ahead in [(1.3, 0.7), (0.7, 1.3)]
    ]
    assert found.peak_gain == pytest.approx(np.max(hops), rel=0.02)
    assert "odd vehicles weak" in found.cases[0]["case"]


def test_each_end_of_the_brakes_timing_is_a_case():
    """Under Ploeg's law, slow brakes behind quick ones are worse than either throughout."""
    law, ranges = {"type": "ploeg"}, {"lag": [0.1, 0.4], "dead_time": [0, 0.2]}
    found = stability(trucks(law, brakes=ranges))
    quick, slow = ({name: x[end] for name, x in ranges.items()} for end in (0, 1))
    mixed = stability(trucks(law, brakes=quick), overrides={"vehicles.2.brakes": slow})
    assert len(found.cases) == 5 and found.peak_gain >= mixed.peak_gain > 1.05
    assert mixed.peak_gain in [case["peak_gain"] for case in found.cases]


def test_slow_brakes_make_a_stable_drive_unstable():
    found = stability(trucks(brakes={"dead_time": 2}))
    assert not found.stable and found.peak_gain is None
    verdicts = [(case["case"], case["stable"]) for case in found.cases]
    assert verdicts == [("the brakes", False), ("the drive", True)]


def test_a_gap_beyond_the_radar_is_refused():
    with pytest.raises(InputError, match="its radar reaches only 20 m"):
        stability(trucks(radar={"range": 20}))


def test_the_tuner_keeps_its_margin_on_the_brakes():
    keys = trucks({"type": "ploeg"}, brakes={"dead_time": 0.5}, radar={"latency": 0.1})
    found = tune(keys, trials=128, max_sensitivity=1.7, overrides={"duration": 10})
    assert found.before["peak_sensitivity"] > 1.7 and "worst of the drive" in found.notes[0]
    as_drive = {"platoon.brakes": None, "platoon.dead_time": 0.5}
    margin = stability(found.tuned_scenario, overrides=as_drive).peak_sensitivity
    assert found.after["peak_sensitivity"] == pytest.approx(margin) and margin <= 1.7


def test_a_design_says_what_it_does_not_see_and_refuses_what_that_upsets():
    keys = {
        "duration": 5,
        "leader": {"driven": True},
        "platoon": {"count": 2, "lag": 0.2, "spacing": 40, "acceleration_limits": [-9, 9]},
        "shield": {"beacon_age": 0.1},
    }
    found = design(keys, overrides={"platoon.radar.latency": 0.02})
    assert found.feasible and "does not see `radar`" in found.notes[-1]
    slow = design(keys, overrides={"platoon.brakes.dead_time": 2})
    assert not slow.feasible and "with `brakes` its gains are not stable" in slow.reason
