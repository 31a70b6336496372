"""The report's section on emergency stops: the gaps needed and kept, and when the shields acted."""

import math
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.commands.reporting import charts, colours, thinning
from platoon_nodes.commands.reporting.claims import proved_pairs, shield_of, withdrawn
from platoon_nodes.commands.reporting.history import History
from platoon_nodes.commands.reporting.marks import first_times
from platoon_nodes.commands.reporting.markup import (
    Child,
    amount,
    key,
    listing,
    note,
    section,
    tag,
    when,
)
from platoon_nodes.core.rounding import at_least, at_most, finite
from platoon_nodes.results.run import Run, cut_off, row_count
from platoon_nodes.results.summary import Manoeuvre, ShieldProof, VehicleFigures

_MOST_POINTS = 1000
_ACTING = [[0, "#e4e7eb"], [1, "#8e44ad"]]
_ENTRY_HEADER = ["Cut-in", "At", "Its speed", "Follower", "Gap needed", "Gap left", "Outcome"]
_IN_CRUISE = (
    "A follower's safe gap is for one that drives as fast as the vehicle ahead. From there, a "
    "shield stops it clear whenever that one brakes."
)
_BEHIND_ANY = (
    "Each safe gap is the greatest behind any vehicle that the follower may come to follow. So a "
    "gap at the start can be shorter, and still be safe behind the vehicle that is then ahead."
)
_NO_SHIELD = (
    "No vehicle here has a shield, so nothing makes it brake in time, and a gap beyond its safe "
    "gap proves nothing."
)
_OVERRIDING = "A shield acts only while it brakes harder than the law would."


class Pair(NamedTuple):
    """One of the two gaps that a cut-in makes, in m."""

    cut_in: Manoeuvre
    follower: int
    safe_gap: float | None
    gap: float


def _entry_pairs(run: Run) -> Iterator[Pair]:
    for entry in run.summary.get("manoeuvres") or []:
        if "safe" in entry and (place := entry.get("place")) and (stranger := entry["vehicle"]):
            behind = cut_off(run, entry)
            yield Pair(entry, behind, place["safe_gap"], place["gap"])
            yield Pair(entry, stranger, place["own_safe_gap"], place["own_gap"])


def _needed(gap: float | None) -> str:
    return "none is proved" if gap is None else f"{at_most(gap)} m"


def _entry_cells(pair: Pair) -> list[Child]:
    entry, follower, safe, gap = pair
    is_safe = entry["safe"] or (safe is not None and gap >= safe)
    return [
        f"Vehicle {entry['vehicle']}",
        when(entry["start"], follower),
        amount(entry["place"]["speed"], "m/s"),
        f"{follower}, {'the stranger' if follower == entry['vehicle'] else 'behind it'}",
        _needed(safe),
        f"{at_least(round(gap, 9))} m",
        tag("b.good", "safe") if is_safe else tag("b.bad", "unsafe"),
    ]


def _gap_chart(run: Run, shield: ShieldProof, pairs: list[Pair]) -> Element:
    """The greatest gap that each follower needed, and the one that it started with."""
    needed = np.array(shield["safe_gaps"], float)
    pairs = [pair for pair in pairs if pair.follower <= len(needed)]  # SUMO's vehicles have none
    for _, follower, safe, _ in pairs:
        needed[follower - 1] = np.fmax(needed[follower - 1], math.nan if safe is None else safe)
    name = f"Safe gap at {shield['speed']:.3g} m/s{', or at a cut-in if more' if pairs else ''}"
    # Of many followers, each point is the worst of a stretch.
    starts = np.array([group[0] for group in thinning.groups(len(needed), _MOST_POINTS)])
    series = [(name, colours.BOUND, np.fmax.reduceat(needed, starts - 1))]
    if row_count(run):
        kept = np.array(run.column("gap")[0, : len(needed) + 1])
        for _, follower, safe, gap in pairs:
            if safe == needed[follower - 1]:
                kept[follower] = gap
        name = f"Gap at the start{', or at that cut-in' if pairs else ''}"
        series.append((name, colours.ERROR, np.fmin.reduceat(kept, starts)))
    chart = charts.chart(
        "Gaps needed and kept (m)",
        [charts.line((starts, y), name, colour, mode="markers") for name, colour, y in series],
        xaxis=charts.vehicle_axis(len(needed)),
        yaxis={"rangemode": "tozero"},
    )
    chart.append(key((name, colour) for name, colour, _ in series))
    return chart


def _gap_table(run: Run, shield: ShieldProof, *, has_shield: bool) -> Element | None:
    is_proved, is_traced = proved_pairs(run.summary), bool(row_count(run))
    header = ["Follower", f"Safe gap at {shield['speed']:.3g} m/s", "Gap at the start", "Least gap"]
    safe_gaps, acted = shield["safe_gaps"] or [], np.full(run.summary["count"] + 1, np.nan)
    if has_shield:
        header += ["Shield first acted", "Time under it", "Margin"]
        if is_traced:
            acted = first_times(run, lambda block: block["shielded"] == 1)

    def cells(entry: VehicleFigures) -> list[Child]:
        i, time = entry["vehicle"], entry.get("shield_seconds")
        start = float(run.column("gap")[0, i]) if is_traced else math.nan
        row: list[Child] = [
            f"{i}, a stranger" if entry.get("stranger") else str(i),
            _needed(safe_gaps[i - 1]),
            amount(finite(start), "m"),
            amount(entry.get("min_gap"), "m"),
            when(float(acted[i]), i) if np.isfinite(acted[i]) else "–" if time else "never",
            amount(time, "s"),
            tag("b.good", "proved") if is_proved[i - 1] else tag("b.warning", "not proved"),
        ]
        return row[: len(header)]

    return listing("Each follower", header, run.summary["per_vehicle"][: len(is_proved)], cells)


def emergency_stop(run: Run, history: History | None) -> Element | None:
    """The section, or None for a run with neither safe gaps nor a shield."""
    shield, tables, drawn, remarks = shield_of(run.summary), [], [], []
    has_shield = any("shield_seconds" in entry for entry in run.summary["per_vehicle"][:1])
    if shield.get("safe_gaps"):
        pairs = list(_entry_pairs(run))
        tables = [
            listing("At each cut-in", _ENTRY_HEADER, pairs, _entry_cells),
            _gap_table(run, shield, has_shield=has_shield),
        ]
        drawn.append(_gap_chart(run, shield, pairs))
        if "sumo" in run.summary or run.summary.get("manoeuvres"):
            remarks.append(_BEHIND_ANY)
        remarks.append(f"{_IN_CRUISE} This assumes that {'; '.join(shield['assumptions'])}.")
    if history and "shielded" in run.fields:
        style = {"colorscale": _ACTING, "zmin": 0, "zmax": 1, "showscale": False}
        title = "When the shield overrode the law (purple)"
        drawn.append(history.follower_map(title, "shielded", "", **style))
        remarks.insert(0, _OVERRIDING)
    if not drawn:
        return None
    warning = tag("p", _NO_SHIELD) if tables and not has_shield else None
    if has_shield and (reasons := withdrawn(run.summary) or shield.get("reasons")):
        why = "; ".join(reason.rstrip(".") for reason in reasons)
        remarks.insert(0, f"Why a margin is not proved: {why}.")
    grid = tag("div.grid", *drawn)
    return section("Emergency stop", warning, *tables, grid, *map(note, remarks))
