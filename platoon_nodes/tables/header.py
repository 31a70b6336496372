"""Headers that are not one name to a cell: crammed together, or spread over rows."""

import re
from itertools import zip_longest

from platoon_nodes.tables.cells import is_missing
from platoon_nodes.tables.source import Row
from platoon_nodes.tables.units import find_unit
from platoon_nodes.tables.unread_units import looks_like_unit

_IN_BRACKETS = re.compile(r"[(\[].*[)\]]")


def spread_names(row: Row, width: int, *, spaced: bool) -> Row:
    """Give each column its name, where all share one cell or spaces have split some of them."""
    return _join_spaced(row, width) if spaced else _spread_first(row, width)


def _spread_first(row: Row, width: int) -> Row:
    """The first cell may name the columns of the empty cells that follow it."""
    count = next((place for place, cell in enumerate(row) if place and cell), width)
    for names in (_end_at_units(row[0].split()), re.split(r"[,;\t]", row[0])):
        if len(names) == count > 1:
            return [name.strip() for name in names] + row[count:]
    return row


def _join_spaced(row: Row, width: int) -> Row:
    cells = [cell for cell in row if cell]
    if len(cells) == width and not any(map(_IN_BRACKETS.fullmatch, cells[1:])):
        return cells
    attempts = (_end_at_units(cells), _attach_suffixes(cells), cells)
    return next((names for names in attempts if len(names) == width), [" ".join(cells)])


def _end_at_units(words: list[str]) -> Row:
    """A name ends with its unit, as in "Test Time, secs Target Speed, mph"."""
    names: list[list[str]] = [[]]
    for word in words:
        names[-1].append(word)
        if word.endswith((")", "]")) or (len(names[-1]) > 1 and find_unit(word)):
            names.append([])
    return [" ".join(name) for name in names if name] if len(names) > 1 else []


def _attach_suffixes(words: list[str]) -> Row:
    """A number or a bracket belongs to the name before it, as in "car 1 (N)"."""
    names: Row = []
    for word in words:
        dated = bool(names) and (names[-1].lower(), word.lower()) == ("date", "time")
        if dated or (names and (word.isdigit() or word.startswith(("(", "[")))):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def is_unit_row(row: Row, *, lenient: bool = False) -> bool:
    """Whether most cells are units; or any is a known one, if `lenient`."""
    cells = [cell for cell in row if not is_missing(cell)]
    others = [cell for cell in cells if not (find_unit(cell) or _IN_BRACKETS.fullmatch(cell))]
    if lenient and len(others) < len(cells):
        return True
    return sum(not looks_like_unit(cell) for cell in others) < len(cells) / 2


def with_units(names: Row, units: Row) -> Row:
    """The names, each with its unit from the row below in brackets."""
    return [
        name if is_missing(unit) or unit in name.split() else f"{name} ({unit.strip('()[]')})"
        for name, unit in zip_longest(names, units, fillvalue="")
    ]


def qualify(groups: Row, names: Row) -> Row:
    """Put its group before each name. A group lasts until the next begins, as merged cells do."""
    qualified, current = [], ""
    for group, name in zip_longest(groups, names, fillvalue=""):
        current = group or current
        qualified.append(f"{current} {name}".strip() if name else group)
    return qualified
