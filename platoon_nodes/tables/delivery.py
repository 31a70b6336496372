"""The share of packets that a radio delivers, against distance."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platoon_nodes.tables.choices import Name, Where
from platoon_nodes.tables.labels import LOST, RECEIVING, SENDING
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.units import METRE, UNITS, Quantity, Unit

_APART = frozenset(
    "distance dist range separation abstand entfernung distanz distancia distanza 距离 距離".split()
)
_ARRIVED = RECEIVING | frozenset("pdr prr psr delivery delivered reliability success".split())
_FAILED = LOST | frozenset("plr bler fer error".split())
_COUNTED = frozenset("packets frames messages beacons count number num total".split())
_PERCENT = UNITS["%"]


@dataclass(frozen=True)
class DeliveryTable:
    """At `distances[k]` m, which rise, the share `shares[k]` of the packets arrives."""

    distances: np.ndarray
    shares: np.ndarray
    notes: list[str]


def read_delivery(
    path: Path, *, unit: str | None = None, column: Name | None = None, where: Where = None
) -> DeliveryTable:
    """Read delivery against distance. `column` names the delivery, and `unit` is the distance's."""
    return delivery_from(read_table(path, column, where=where), unit=unit)


def holds_delivery(table: Table) -> bool:
    """Whether the header shows delivery against distance, and not a log of packets."""
    is_named = any(c.label.has(_APART) for c in table.columns) and any(
        c.label.has(_ARRIVED) or _is_loss(c) for c in table.columns
    )
    return is_named and not table.holding(Quantity.TIME, Quantity.DELAY, Quantity.SPEED)


def delivery_from(table: Table, *, unit: str | None = None) -> DeliveryTable:
    """The delivery in a table that has been read."""
    apart = _distance_column(table)
    default = None if apart.label.bracketed else METRE
    distances, in_unit = table.measure(apart, Quantity.DISTANCE, unit, default)
    shares, used, meaning = _read_shares(table, apart)
    table.refuse(apart, distances < 0, "is a negative distance")
    table.refuse(used[0], (shares < 0) | (shares > 1), "is not a share from 0 to 1, or to 100%")
    is_empty = np.isnan(distances + shares)
    rows = np.argsort(distances, kind="stable")
    rows = rows[~is_empty[rows]]
    if len(rows) < 2:
        raise table.error("needs the delivery at two distances or more")
    for row in rows[1:][np.diff(distances[rows]) == 0][:1]:
        problem = "comes twice; give one row to a distance, or set `where` to keep one curve"
        raise table.cell_error(apart, row, problem)
    notes = [
        *table.notes,
        f"distance: {in_unit}",
        f"delivery: {meaning}; linear between rows, and 0 beyond {distances[rows[-1]]:g} m",
        *table.unused(apart, *used),
        *table.counted("rows left out for lack of a value", is_empty),
    ]
    return DeliveryTable(distances[rows], shares[rows], notes)


def _distance_column(table: Table) -> Column:
    filled = [c for c in table.filled if c is not table.chosen]
    found = [c for c in filled if c.label.has(_APART)] or table.holding(Quantity.DISTANCE)
    found = found if table.has_header else filled[:1]
    if len(found) != 1:
        raise table.error(
            f"needs one column named as the distance, such as 'distance (m)'; it has "
            f"{listing(found or filled)}"
        )
    return found[0]


def _is_loss(column: Column) -> bool:
    """PER is the packet error rate."""
    return column.label.has(_FAILED) or column.label.words[:1] == ("per",)


def _is_percent(unit: Unit) -> bool:
    """With a scale or without."""
    return unit.name.endswith(_PERCENT.name)


def _read_shares(table: Table, apart: Column) -> tuple[np.ndarray, list[Column], str]:
    """The shares that arrive, the columns that give them, and how."""
    plain = [c for c in table.filled if c is not apart and _is_percent(c.label.unit or _PERCENT)]
    named = [c for c in plain if c.label.has(_ARRIVED) or _is_loss(c) or not table.has_header]
    sent = [c for c in plain if c.label.has(SENDING) and {*c.label.words} <= SENDING | _COUNTED]
    counts = [c for c in named if _holds_counts(c)]
    named = [c for c in named if c not in counts] or named
    if not (named or table.chosen):
        raise table.error(
            "no column is named as a delivery or a loss, such as 'PDR (%)'; if one of "
            f"{listing(table.columns)} is the share delivered, set `column` to it"
        )
    column = table.chosen or table.only(
        [c for c in named if not _is_loss(c)] or named, "the delivery"
    )
    values, stated = table.numbers(column)
    if stated and not _is_percent(stated):
        raise table.error(f"{column} is in {stated.name}, so it is not a share")
    if column not in counts:
        table.check_unit(column, Quantity.LOSS, stated, said=bool(stated))
    is_over_one = 2 * np.sum(values > 1) > np.sum(values > 0)
    used, form = [column], "as a share"
    if column in counts and len(sent) == 1 and not stated:
        totals = table.numbers(sent[0])[0]
        values = values / np.where(totals == 0, np.nan, totals)
        used, form = [column, sent[0]], f"over {sent[0]}"
    elif column in counts and is_over_one and not stated:
        raise table.error(f"{column} needs a column 'sent' beside it, or '(%)' in its name")
    elif stated or is_over_one:
        unit = stated or _PERCENT
        values, form = unit.to_si(values) / 100, f"in {unit.name}"
    if _is_loss(column):
        return 1 - values, used, f"what is not lost by {column}, {form}"
    return values, used, f"{column}, {form}"


def _holds_counts(column: Column) -> bool:
    """As "received" or "packets lost" may, unlike "reception ratio"."""
    words = {*column.label.words} - _COUNTED
    is_tally = bool(words) and words <= RECEIVING | LOST - {"loss"} | {"delivered"}
    return is_tally and column.label.unit is None
