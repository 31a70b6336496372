"""The tuner's quick looks at a trial, held against the long way."""

import numpy as np
import pytest

from platoon_nodes import load_scenario, stability, tune
from platoon_nodes.analysis.frequency.cruise import cruising
from platoon_nodes.analysis.frequency.fit import Filter, refit
from platoon_nodes.analysis.frequency.model import linearise
from platoon_nodes.analysis.tuning.trial import Course, Trial

CARS = {
    "duration": 10,
    "leader": {"type": "sinusoid", "speed": 20},
    "platoon": {"count": 3, "lag": 0.3},
}


def lagging(gains, pole):
    """y[k] = gains·x[k] + pole·y[k − 1], about a level of 5."""

    def box(pokes):
        answer = [5.0]
        for row in pokes:
            answer.append(row @ gains + pole * answer[-1])
        return np.array(answer[1:])

    return box


def test_a_model_is_refitted_only_to_a_box_with_its_terms():
    known = Filter(np.array([[1.0, 0], [0, 0], [1.0, 0]]), np.array([1, -0.5]))
    found = refit(known, lagging([3, 0, -0.2], 0.9))
    assert found.numerators[:, 0] == pytest.approx([3, 0, -0.2])
    assert found.denominator == pytest.approx([1, -0.9])
    assert refit(known, lagging([3, 0, 0], 0.9)).numerators[2, 0] == 0
    assert refit(known, lagging([3, 1e-3, -0.2], 0.9)) is None


@pytest.mark.parametrize("first", [{}, {"epsilon": 0, "kv": 0}])
def test_a_close_look_gives_the_figures_of_stability(first):
    scenario = load_scenario(CARS, {"platoon.controller": first})
    values = {"epsilon": 0.8, "kp0": 2.0, "kv0": 0.8, "kv": 0.3}
    trial = Trial(Course(scenario, linearise(cruising(scenario, 20))), values, is_rough=True)
    exact = stability(CARS, overrides={"platoon.controller": values}).peak_sensitivity
    assert 0.9 * exact < trial.margins.peak_sensitivity < exact - 1e-4
    trial.look_closely()
    assert trial.margins.peak_sensitivity == pytest.approx(exact, rel=1e-6)


@pytest.mark.further
def test_the_result_has_been_looked_at_closely_and_is_the_same_each_time():
    found, again = (tune(CARS, trials=64, max_sensitivity=6) for _ in range(2))
    exact = stability(CARS, overrides={"platoon.controller": found.controller})
    assert found.after["peak_sensitivity"] == pytest.approx(exact.peak_sensitivity, rel=1e-6)
    assert found.to_dict() == again.to_dict()
