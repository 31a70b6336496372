"""A scale in a header counts for a grade and a disturbance as it does for a speed."""

import pytest

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.describe import describe


@pytest.mark.parametrize(("unit", "grade"), [("0.1 %", 0.03), ("0.1 deg", 0.052408)])
def test_a_grade_in_tenths(write, unit, grade):
    road = describe(write(f"distance (m),grade ({unit})\n0,10\n1000,30\n"))
    assert road["max_grade"] == pytest.approx(grade, abs=1e-6)


@pytest.mark.parametrize("header", ["distance (m),grade (%) x10", "time (s),force (N) x100"])
def test_a_factor_is_refused(write, header):
    with pytest.raises(InputError, match="may multiply or divide"):
        describe(write(f"{header}\n0,10\n1000,30\n"))
