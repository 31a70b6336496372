"""Which collisions make a manoeuvre unsafe."""

import pytest

from platoon_nodes.results.manoeuvres import describe


@pytest.mark.parametrize(
    ("kind", "end", "hit_at", "is_unsafe"),
    [
        ("cut_in", 22, 19.5, False),
        ("cut_in", 22, 22.5, True),
        ("cut_in", 22, 30, True),
        ("cut_in", 22, 30.5, False),
        ("cut_in", 40, 35, True),
        ("cut_in", None, 90, True),
        ("join", 22, 22, True),
        ("join", 22, 22.5, False),
    ],
)
def test_a_crash_counts_while_it_lasts_and_for_a_cut_in_at_least_10_s(kind, end, hit_at, is_unsafe):
    entry = {"type": kind, "vehicle": 4, "start": 20, "end": end, "cause": None}
    entry |= {"outcome": "completed" if end else "unfinished", "duration": end and end - 20}
    text = describe(entry, [{"vehicle": 2, "ahead": 4, "time": hit_at}])
    assert (f"was unsafe: vehicle 2 hit 4 at {hit_at} s" in text) == is_unsafe
    assert "unsafe" not in describe(entry, [{"vehicle": 2, "ahead": 1, "time": hit_at}])
