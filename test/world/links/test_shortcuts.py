"""The short ways that links and the radio take for speed, held against the long ones."""

import numpy as np
import pytest
from support import batch

from platoon_nodes.core.columns import filled
from platoon_nodes.world.links.channel import Channel, invite, invited
from platoon_nodes.world.radio import its_g5
from platoon_nodes.world.radio.curves import PER_DB, TOP_LEVEL, cell, level_of, received, tabulate
from platoon_nodes.world.radio.propagation import LOSS_GROWS_FROM, PATHS, blocking_loss

PERIOD_NS = 10_000_000
HUNDRED_DAYS_NS = 100 * 86_400 * 10**9


@pytest.mark.parametrize("start_ns", [0, HUNDRED_DAYS_NS])
def test_a_sender_is_invited_in_the_first_period_of_each_interval(start_ns):
    intervals = [100_000_000, 142_857_143, 142_857_143, 30_000_001, PERIOD_NS]
    phases = [0, 142_857_142, 1, 29_999_999, PERIOD_NS - 1]
    columns = {"interval_ns": np.array([1, *intervals]), "phase_ns": np.array([0, *phases])}
    link = filled(Channel, 5, {"period_ns": PERIOD_NS, "uses_rate": 1, **columns})
    for now_ns in range(start_ns, start_ns + 300 * PERIOD_NS, PERIOD_NS):
        pairs = enumerate(zip(phases, intervals, strict=True), 1)
        due = [i for i, (phase, interval) in pairs if (now_ns + phase) % interval < PERIOD_NS]
        assert [invited(link, k + 1) for k in range(invite(link, 5, now_ns))] == due


def test_a_link_that_is_tuned_in_has_its_own_delay():
    """Vehicle 4 hears vehicle 2 once vehicle 3 has left. Until then all links are alike."""
    network = {"delay": 0.05, "links": [{"from": 2, "to": 4, "delay": 0.3}]}
    events = [{"type": "leave", "time": 1, "vehicle": 3}]
    document = {"duration": 8, "platoon": {"count": 5}, "network": network, "events": events}
    links = batch(document, compiled=False).summary["links"]
    ages = {(link["from"], link["to"]): link["max_age"] for link in links}
    assert (ages[2, 4], ages[4, 5]) == pytest.approx((0.3, 0.05), abs=1e-6)


def test_the_tables_by_distance_say_what_those_by_level_do():
    curves = tabulate(its_g5.receiver(6.0), 23.0)
    for path in PATHS:
        for distance in np.arange(0.1, LOSS_GROWS_FROM, 3.7):
            sent = level_of(23.0) - int(PER_DB * blocking_loss(path, distance))
            by_level = curves.alone[path, received(curves, sent, distance)]
            assert curves.alone_at[path, cell(distance)] == by_level
    for level in range(0, TOP_LEVEL, 37):
        stronger = np.flatnonzero(curves.level_at > level)
        assert stronger.tolist() == list(range(curves.stronger_within[level]))
