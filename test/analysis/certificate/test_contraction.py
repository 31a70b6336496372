from dataclasses import replace

import numpy as np
import pytest
from analysis.certificate.reference import GENTLE, OPTIMUM, PRINTED, SHIPPED, gains, jacobian_margin

from platoon_nodes.analysis.certificate.contraction import contraction
from platoon_nodes.analysis.certificate.fleet import Fleet, Kind


def string_of(*members):
    return Fleet([Kind(one) for one in members], range(len(members)))


@pytest.mark.parametrize(("epsilon", "margin"), [(1, -0.227), (0, -0.123)])
def test_the_papers_printed_gains_fail_its_own_condition(epsilon, margin):
    found = contraction(string_of(replace(PRINTED, epsilon=epsilon)))
    assert found.margin == pytest.approx(margin, abs=5e-4)
    assert not found.holds and found.gain is None
    assert f"C3 fails for vehicle 1 by {-found.margin:.4g}" in found.failure


def test_gains_that_do_not_contract_fail_c2():
    assert "C2 fails" in contraction(string_of(gains(0.5, 0.0, 0.01, 2.0, 1.0))).failure


def test_the_papers_gain_matches_the_reference():
    assert contraction(string_of(OPTIMUM)).gain > 2000
    assert contraction(string_of(SHIPPED)).gain == pytest.approx(22.2, abs=0.05)
    assert contraction(string_of(GENTLE)).gain == pytest.approx(9.6, abs=0.05)


def test_each_row_uses_its_neighbours_alpha():
    rng = np.random.default_rng(1)
    for _ in range(20):
        members = [gains(*rng.uniform((0.2, 0, 0.5, 0, 0), (1, 0.2, 2, 0.2, 1))) for _ in range(4)]
        alphas = rng.uniform(0.4, 1.6, 4)
        around = [alphas[0], *alphas, alphas[-1]]
        rows = [jacobian_margin(members[i], alphas[i], around[i], around[i + 2]) for i in range(4)]
        found = contraction(string_of(*members), alphas)
        assert found.margin == pytest.approx(min(rows))
        assert found.vehicle == np.argmin(rows) + 1
        stretches = [np.linalg.svd([[1, alpha], [0, 1]])[1] for alpha in alphas]
        assert found.k == pytest.approx(np.max(stretches) / np.min(stretches))


def test_an_alpha_for_each_vehicle_proves_what_no_common_one_does():
    fleet = string_of(gains(0.05, 0.01, 0.42, 0.002, 0.5), gains(0.8, 0.01, 0.8, 0.002, 0.5))
    common = max(contraction(fleet, np.full(2, a)).margin for a in np.geomspace(0.05, 20, 300))
    assert common < 0 < contraction(fleet).margin


def test_a_mix_of_designs_holds_row_by_row_and_not_globally():
    mix = string_of(gains(0.6, 0.1327, 1.0105, 0.17, 1), gains(0.6, 0.2655, 1.0105, 0.34, 0))
    found = contraction(mix)
    assert found.holds and found.global_margin < -0.4


def test_dropping_the_follower_term_never_costs_margin():
    """Corollary 2's conclusion, under a common α."""
    rng = np.random.default_rng(2)
    for _ in range(50):
        member = gains(*rng.uniform((0.2, 0, 0.5, 0, 0), (1, 0.3, 2, 0.3, 1)))
        found = contraction(string_of(member))
        expected = jacobian_margin(replace(member, epsilon=0), found.alphas[0])
        assert found.margin_without_followers == pytest.approx(expected)
        assert expected >= found.margin - 1e-12
