"""For how long a hop of relaying keeps its sum over the interferers."""

import pytest
from support import batch

from platoon_nodes.world.radio import delivery

CRUISE = {
    "duration": 14,
    "period": 0.1,
    "record": False,
    "platoon": {"count": 6, "spacing": 90, "controller": {"feedforward": True}},
    "network": {"radio": {"traffic": 40}, "relay": True},
}
# Each comes at 7 s, and moves the load by too little for that alone to renew a sum.
CHANGES = {
    "silence": {"network.outages": [{"start": 7, "end": 99, "vehicles": [6]}]},
    "leave": {"events": [{"type": "leave", "time": 7, "vehicle": 6}]},
    "traffic": {"network.radio.traffic": [[7, 40], [7.1, 40.2]]},
    "spacing": {
        "disturbances": [{"type": "step", "start": 7, "vehicles": [6], "acceleration": -9}]
    },
}


@pytest.fixture
def sums(monkeypatch):
    """Gives the times at which the sum of the hop from vehicle 1 to 3 was worked out."""
    times, spared, summed, now = [], delivery._spared, delivery._sum_interferers, []

    def asking(m, s, r, path, now_ns, is_hop):
        now[:] = [now_ns / 1e9]
        return spared(m, s, r, path, now_ns, is_hop)

    def summing(m, s, r, *rest):
        times.extend(now * ((s, r) == (1, 3)))
        return summed(m, s, r, *rest)

    monkeypatch.setattr(delivery, "_spared", asking)
    monkeypatch.setattr(delivery, "_sum_interferers", summing)
    return times


def test_in_steady_cruise_it_is_worked_out_once(sums):
    batch(CRUISE, compiled=False)
    assert len(sums) == 1


@pytest.mark.parametrize("change", CHANGES)
def test_it_is_renewed_once_any_sender_has_changed(sums, change):
    batch(CRUISE, CHANGES[change], compiled=False)
    assert sums[0] < 2 and 7 <= sums[1] < 12
