"""Runs are ranked among those that keep a like gap."""

from platoon_nodes.results.standings import describe_ranking, like_gaps


def row(gap, error, **more):
    return {"status": "completed", "mean_gap": gap, "peak_gap_error": error, **more}


def test_only_runs_at_like_gaps_are_rivals():
    rows = [row(6.01, 2.4), row(35, 0.1), row(6, 0.68), row(7.4, 1.5), row(9, 0.2)]
    assert like_gaps(rows) == [[2, 3, 0], [4], [1]]
    assert list(describe_ranking(rows, "abcde")) == [
        "At a mean gap of 6 to 7.4 m, c wins with a peak gap error of 0.68 m, against 1.5 m for d "
        "and 2.4 m for a.",
        "With no rival at a like gap: e (9 m) and b (35 m).",
    ]


def test_a_crash_an_early_end_or_rounding_noise_never_wins():
    out = [row(6, 0, collision_count=1), row(6, 0, status="failed"), row(None, 0)]
    rows = [row(6, 1e-13), row(6, 1e-14, verdict="failed"), *out]
    assert list(describe_ranking(rows, "abcde")) == [
        "At a mean gap of 6 m, a and b tie with a peak gap error of 0 m; but b failed a check.",
        "Not ranked: c (collided), d (ended early) and e (no mean gap is known).",
    ]
