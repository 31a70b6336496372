"""What a shield takes from the table of vehicles, once it finds another one ahead."""

import pytest

from platoon_nodes.core.columns import blank, lookup
from platoon_nodes.onboard.manoeuvre.neighbours import recognise
from platoon_nodes.onboard.manoeuvre.settings import KIND_KEYS, _kinds
from platoon_nodes.onboard.manoeuvre.state import Members
from platoon_nodes.onboard.shield.settings import ahead_columns
from platoon_nodes.onboard.state import Controllers


def test_it_knows_that_vehicle_as_if_it_had_started_behind_it():
    """The table is read by position, so each number here differs from all others."""
    length, *limits = keys = [0.3 + 0.17 * at for at in range(len(KIND_KEYS))]
    v, m = blank(Controllers, 1), blank(Members, 1)
    v.shield.disturbance[1], m.sensed.ahead[1] = 0.05, 1
    recognise(v, m, 1, False, list(_kinds((*reversed(keys), *keys), 0.05)))
    expected = {name: float(x) for name, x in ahead_columns(limits, 0.05, 0.05).items()}
    assert len(set(expected.values())) == len(expected)
    assert {name: lookup(v.shield, name)[1] for name in expected} == pytest.approx(expected)
    assert v.length_ahead[1] == length
