"""The table of metrics reaches the summary, the checks and the plots."""

import pytest

import platoon_nodes
from platoon_nodes.commands.reporting.sweep_plots import title_of
from platoon_nodes.scenario.metrics import CHECKED, METRICS

MEASURED = [name for name, metric in METRICS.items() if metric.measure]


@pytest.fixture(scope="module")
def summary():
    checks = {name: 1e6 for name in MEASURED if METRICS[name].checked}
    scenario = {"duration": 5, "leader": {"type": "brake", "start": 1}, "expect": checks}
    return platoon_nodes.run(scenario, engine="batch", overrides={"platoon.lag": 0.2}).summary


@pytest.mark.parametrize("name", MEASURED)
def test_a_row_is_all_that_a_metric_needs(summary, name):
    metric = METRICS[name]
    values = [entry[name] for entry in summary["per_vehicle"] if entry[name] is not None]
    assert values
    worst = (min if metric.lower_is_worse else max)(values)
    if metric.headline:
        assert summary[name] == worst
    if metric.checked:
        (outcome,) = (outcome for outcome in summary["expect"] if outcome["name"] == name)
        assert (outcome["value"], outcome["met"]) == (worst, not metric.lower_is_worse)


def test_labels_read_well_in_titles_and_tables():
    assert METRICS["min_gap"].title == "Least gap (m)"
    assert METRICS["min_gap"].heading == "least gap, m"
    assert title_of("rms_acceleration") == "RMS acceleration (m/s²)"
    assert title_of("collision_rate") == "share of runs with a collision"


def test_checks_keep_the_order_on_which_their_random_vehicles_depend():
    released = (
        "min_gap min_time_to_collision peak_position_error peak_speed_error peak_gap_error "
        "peak_acceleration peak_deceleration peak_jerk collisions safe_stops reaction_time"
    ).split()
    assert [name for name in CHECKED if name in released] == released
