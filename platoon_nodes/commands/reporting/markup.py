"""HTML as a tree of elements, so that all text is escaped when it is written."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar
from xml.etree.ElementTree import Element

Child = Element | str | None
Entry = TypeVar("Entry")

_MOST_ROWS, _MOST_ROWS_OPEN = 200, 10


def tag(selector: str, *children: Child, **attributes: str) -> Element:
    """An element. `selector` is a name with any classes, as in "p.note"; `data_x` is `data-x`."""
    name, *classes = selector.split(".")
    element = Element(name, {key.replace("_", "-"): value for key, value in attributes.items()})
    if classes:
        element.set("class", " ".join(classes))
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + child
        elif child:
            element.text = (element.text or "") + child
    return element


def data(value: object) -> Element:
    """JSON for the page's script. With no `<` in it, nothing can close the element."""
    text = json.dumps(value, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return tag("script", text, type="application/json")


def table(header: Sequence[str], rows: Iterable[Sequence[Child]]) -> Element:
    """A table with one row of titles."""
    head = tag("thead", tag("tr", *(tag("th", title) for title in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div.table", tag("table", head, body))


def section(title: str, *children: Child) -> Element:
    """A section under a heading."""
    return tag("section", tag("h2", title), *children)


def folded(title: str, *children: Child) -> Element:
    """Content that opens at a click on its title."""
    return tag("details", tag("summary", title), *children)


def prose(text: str) -> list[Child]:
    """A sentence for the terminal, with each `key` in it set as code."""
    parts = re.split(r"`([^`]+)`", text)
    return [tag("code", part) if at % 2 else part for at, part in enumerate(parts)]


def note(text: str) -> Element:
    """A remark in small print."""
    return tag("p.note", *prose(text))


def jump(
    label: str, time: float, vehicle: int | None, title: str = "Show in the replay"
) -> Element:
    """A button that moves the replay. That enables it, so without one it reads as plain text."""
    who = "" if vehicle is None else str(vehicle)
    return tag("button", label, title=title, data_time=repr(time), data_vehicle=who, disabled="")


def when(time: float | None, vehicle: int | None) -> Child:
    """A table's cell for a time, which jumps there."""
    return "–" if time is None else jump(seconds(time), time, vehicle)


def amount(value: float | None, unit: str = "") -> str:
    """A value to three digits, or with all its whole ones. The noise of rounding reads as 0."""
    if value is None:
        return "–"
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{round(value, 6) + 0.0:.3g}"
    return f"{text} {unit}".rstrip()


def seconds(time: float) -> str:
    """A time with its unit, and without the noise of rounding."""
    return f"{round(time, 6):.10g} s"


def legend(title: str, entries: Iterable[tuple[str, str]]) -> Element:
    """A button for each label and colour, which hides or shows its curves in this section.

    A double click shows its curves alone.
    """
    buttons = [
        tag("button", tag("i", style=f"background:{colour}"), label, aria_pressed="true")
        for label, colour in entries
    ]
    return tag("div.legend", tag("span", title), *buttons)


def key(entries: Iterable[tuple[str, str]], shape: str = "patch") -> Element:
    """What each colour means. `shape` is patch, or upright for a line that marks a time."""
    rows = (tag("li", tag("i", style=f"color:{colour}"), text) for text, colour in entries)
    return tag(f"ul.key.{shape}", *rows)


def listing(
    title: str,
    header: Sequence[str],
    entries: Sequence[Entry],
    cells: Callable[[Entry], Sequence[Child]],
    total: int | None = None,
) -> Element | None:
    """A table of the first entries, folded away if it is long."""
    if not entries:
        return None
    total, listed = total or len(entries), entries[:_MOST_ROWS]
    size = f"{total:,}" if total == len(listed) else f"the first {len(listed)} of {total:,}"
    element = folded(f"{title} ({size})", table(header, map(cells, listed)))
    if len(listed) <= _MOST_ROWS_OPEN:
        element.set("open", "")
    return element


def shortened(text: str, most: int) -> str:
    """The text, cut to at most so many letters."""
    return text if len(text) <= most else text[: most - 1] + "…"
