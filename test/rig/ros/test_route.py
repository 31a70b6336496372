"""A route on nodes."""

import pytest
from routes import trip
from support import assert_same_trace, batch


@pytest.mark.further
def test_a_route_with_a_stop_and_a_limit_is_the_same_on_both_engines(on_nodes, tmp_path):
    rows = [(0, 18, 0, 0), (20, 0, -5, 1), (21, 18, -5, 0), (80, 18, 4, 0)]
    changes = {0: {"resistance_compensation": 0}, 2: {"position_offset": -15}}
    document = trip(tmp_path, rows, vehicles=changes, shield={}, network={"loss": 0.1})
    nodes, run = on_nodes(document), batch(document, compiled=False)
    assert_same_trace(run, nodes)
    assert run.column("speed")[:, 0].min() == 0
    for result in (nodes, run):
        assert any("(19 km/h) held back" in note for note in result.summary["notes"])
