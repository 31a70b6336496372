import io

import pytest
from scipy.stats import binom, binomtest

from platoon_nodes.commands.experiments.medians import Medians, rate_at_most, wilson_interval


def medians(rows, keys):
    found = Medians(keys, io.BytesIO())
    for row in rows:
        found.add(row)
    return found.rows()


@pytest.mark.parametrize(("hits", "trials"), [(0, 1), (0, 20), (3, 20), (20, 20), (81, 263)])
def test_the_interval_of_a_rate_is_scipys(hits, trials):
    expected = binomtest(hits, trials).proportion_ci(method="wilson")
    assert wilson_interval(hits, trials) == pytest.approx(tuple(expected))


def run(**fields):
    return {"key": "a", "status": "completed", "collision_count": 0, **fields}


def test_each_point_gets_its_median_and_percentiles():
    first, second = medians([*(run(min_gap=n) for n in range(101)), run(key="b")], ["key"])
    assert [first["min_gap" + end] for end in ("_low", "", "_high")] == [5, 50, 95]
    assert (second["key"], second["runs"], second["min_gap"]) == ("b", 1, None)


def test_a_failed_run_has_no_figures_and_is_never_counted_as_safe():
    failed = [run(status="failed", min_gap=-99, collision_count=count) for count in (0, 2)]
    [point] = medians([run(min_gap=4), *failed], [])
    assert (point["min_gap"], point["failed"], point["collision_rate"]) == (4, 2, 0.5)
    assert point["collision_rate_at_most"] == pytest.approx(0.95 ** (1 / 3))  # as if 2 of 3 had


def test_a_run_that_is_never_at_risk_has_the_longest_time_to_collision():
    [point] = medians([run(min_time_to_collision=time) for time in (1, 2, 3, None, None)], [])
    assert (point["min_time_to_collision"], point["min_time_to_collision_high"]) == (3, None)


@pytest.mark.parametrize(("hits", "trials"), [(0, 20), (0, 10**6), (3, 10**5), (19, 20)])
def test_at_the_limit_of_a_rate_so_few_hits_have_a_chance_of_one_in_twenty(hits, trials):
    assert binom.cdf(hits, trials, rate_at_most(hits, trials)) == pytest.approx(0.05)


def test_points_that_are_long_and_come_in_turns_keep_their_own_figures():
    rows = [run(key="ab"[n // 5000 % 2], min_gap=n, max_age=-n) for n in range(10_001)]
    first, second = medians(rows, ["key"])
    assert [first["min_gap" + end] for end in ("_low", "", "_high")] == [250, 2500, 4750]
    assert (second["runs"], second["min_gap"], second["max_age"]) == (5000, 7499.5, -7499.5)


def test_a_run_with_no_safe_gap_counts_as_needing_the_longest():
    [point] = medians([run(safe_gap=gap) for gap in (10, 20, 30, None, None)], [])
    assert (point["safe_gap"], point["safe_gap_high"]) == (30, None)
