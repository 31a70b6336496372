"""A sweep's medians and what stands out in it, as the terminal and the report give them."""

from collections.abc import Iterator

from platoon_nodes.commands.experiments.sweep_rows import PointRow, RunRow, cell
from platoon_nodes.commands.experiments.sweep_table import Tables
from platoon_nodes.core.rounding import at_most, number
from platoon_nodes.results.figures import is_strangers_gap
from platoon_nodes.results.summary import figure

ABOUT_MEDIANS = "Figures are medians over seeds. The collision rate's limit is at 95% confidence."
_TITLES = {
    "peak_position_error": "position error, m",
    "min_gap": "least gap, m",
    "min_member_gap": "of a member, m",
    "safe_gap": "safe gap, m",
    "saving": "share saved",
    "head_to_tail_gap_l2": "gap error, tail ÷ head",
}


def _rounded(name: str, value: float | None) -> str:
    return at_most(value) if name == "safe_gap" and value is not None else number(value)


def medians_table(points: list[PointRow], keys: list[str]) -> tuple[list[str], list[list[str]]]:
    """The header, and a row for each point."""
    names = [name for name in _TITLES if any(point.get(name) is not None for point in points)]
    rows = [
        [
            *(cell(point, key) for key in keys),
            *(_rounded(name, figure(point, name)) for name in names),
            f"{point['collided']} of {point['runs']}"
            + (f", {point['failed']} failed" if point["failed"] else ""),
            at_most(point["collision_rate_at_most"]),
        ]
        for point in points
    ]
    return [*keys, *(_TITLES[name] for name in names), "collided", "rate, at most"], rows


def findings(tables: Tables) -> Iterator[str]:
    """What the medians do not show."""
    total = tables.count("runs")
    if first := tables.first_failure:
        yield f"Failed runs: {tables.failed}. The first: {first.get('error')}"
    if count := tables.with_failed_checks:
        yield f"A check of `expect` failed in {count} of {total} runs; see the table's verdict."
    if count := tables.with_failed_manoeuvres:
        yield (
            f"A manoeuvre failed or was unfinished in {count} of {total} runs; see the "
            "table's failed_manoeuvres."
        )
    if count := tables.with_strangers_gap:
        yield (
            f"In {count} of {total} runs the least gap is a stranger's, to the vehicle that "
            "it cut in behind; min_member_gap leaves strangers out."
        )


def whose_gap(row: RunRow) -> str:
    """A run's least gap and its vehicle, in brackets."""
    if (vehicle := row.get("min_gap_vehicle")) is None:
        return ""
    stranger = ", a stranger" if is_strangers_gap(row) else ""
    return f" ({number(row['min_gap'])} m, ahead of vehicle {vehicle}{stranger})"
