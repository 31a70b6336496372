import math

import numpy as np

from platoon_nodes.onboard.control.tanh import tanh


def test_tanh_is_within_a_few_units_in_the_last_place():
    draw = np.random.default_rng(0)
    for x in [*draw.uniform(-25, 25, 20_000), *10 ** draw.uniform(-300, 3, 5_000)]:
        assert abs(tanh(x) - math.tanh(x)) <= 8 * math.ulp(math.tanh(x)), x


def test_tanh_is_odd_and_saturates():
    assert tanh(0.0) == 0 and 1 - 1e-15 < tanh(math.inf) == -tanh(-1e300) <= 1
    assert tanh(-0.3) == -tanh(0.3)
