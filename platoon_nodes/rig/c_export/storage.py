"""Where each of the step's numbers lives in C: in the state, in the constants, or nowhere.

A field that the step stores to is state. Of the others, a float or a time is a constant. The rest
are switches and sizes: their values go into the code, and the branches that they rule out do not.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from platoon_nodes.core.columns import FAR_LINKS, Member, members
from platoon_nodes.rig.c_export.c_tree import (
    ATOM,
    MACRO,
    READ,
    STORE,
    VARIABLE,
    Expr,
    Untranslatable,
)
from platoon_nodes.rig.c_export.operators import HELPERS, LIBM, SOFT_DOUBLES, literal

STATE, CONSTANTS, INPUTS, OUTPUTS = POINTERS = "s", "k", "in", "out"
SLOT = 1

_KEYWORDS = set(
    "auto bool case char const default do double enum extern false float goto inline int long "
    "register restrict short signed sizeof static struct switch true typedef union unsigned void "
    "volatile new delete this template private public".split()
)
_TAKEN = {*_KEYWORDS, *POINTERS, *HELPERS, *LIBM, *SOFT_DOUBLES, "floor", "ceil", "rint"}
_MACROS_TAKEN = ("NAN", "INFINITY", "HUGE", "NULL", "DOMAIN", "SING", "OVERFLOW", "UNDERFLOW")


def member_name(name: str) -> str:
    """A field's name as a struct's member, which may be no keyword of C or C++."""
    return f"{name}_" if name in _KEYWORDS else name


def variable_name(name: str) -> str:
    """A Python name as a C variable, which must be ASCII and clash with nothing."""
    if not name.isascii():
        name = re.sub(r"\W", lambda letter: f"u{ord(letter[0]):04x}", name, flags=re.ASCII)
    return f"{name}_" if name in _TAKEN or name.isupper() else name


@cache
def _members(group: type) -> dict[str, Member]:
    return {member.name: member for member in members(group, len(FAR_LINKS))}


@dataclass(frozen=True)
class Group:
    """An instance of a class of columns. `pointer` is set for the inputs and the outputs."""

    path: str
    instance: Any = field(compare=False)
    pointer: str = ""
    # The fields that a setting fills. Any other that is never stored to is simply zero.
    settings: Collection[str] = field(default=(), compare=False)
    _known: dict[str, "Group | CField"] = field(default_factory=dict, compare=False, init=False)

    @property
    def far_links(self) -> "tuple[Group | CField, ...]":
        return tuple(map(self.member, FAR_LINKS[: len(self.instance.far)]))

    def member(self, name: str) -> "Group | CField":
        return self._known.get(name) or self._known.setdefault(name, self._member(name))

    def _member(self, name: str) -> "Group | CField":
        found = _members(type(self.instance)).get(name)  # type: ignore[arg-type]
        if found is None:
            raise Untranslatable(f"{type(self.instance).__name__}.{name}, which is not a field")
        value, path = getattr(self.instance, name), f"{self.path}.{member_name(name)}".lstrip(".")
        if found.kind not in (int, float):
            inner = [key.partition(".")[2] for key in self.settings if key.startswith(f"{name}.")]
            return Group(path, value, self.pointer, inner)
        start = found.kind(value[SLOT] if found.is_column else value)
        owner = type(self.instance), name
        return CField(
            path, found.kind, start, self.pointer, name in self.settings, found.is_column, owner
        )


@dataclass(frozen=True)
class CField:
    """A number, a column before its slot is chosen, or with a tuple for `start` an array."""

    path: str
    kind: type
    start: Any
    pointer: str = ""
    is_setting: bool = True
    is_column: bool = False
    owner: tuple[type, str] | None = None

    @property
    def key(self) -> str:
        return f"{self.pointer}:{self.path}"


class Storage:
    """What is stored and what is read grow with each translation, until one adds nothing."""

    def __init__(self) -> None:
        self.fields: dict[str, CField] = {}
        self.stored: set[str] = set()
        self.read: set[str] = set()
        self.found_stored: set[str] = set()
        self.macros: dict[str, Expr] = {}

    def pointer_to(self, field: CField) -> str:
        return field.pointer or (STATE if field.key in self.stored else CONSTANTS)

    def named(self, name: str, value: Any) -> Expr:
        """A known number, under the name that it has in Python."""
        found, name = literal(value), name.strip("_").upper().replace(".", "_")
        if found.kind is bool or not name.isascii():
            return found
        while name in _MACROS_TAKEN or self.macros.setdefault(name, found).text != found.text:
            name += "_"
        return Expr(name, found.kind, ATOM, frozenset({(MACRO, name)}), found.value)

    def _place(self, field: CField, sort: str, index: Expr | None) -> Expr:
        self.fields[field.key], pointer = field, self.pointer_to(field)
        text, uses = f"{pointer}->{field.path}", frozenset({(VARIABLE, pointer), (sort, field.key)})
        if index:
            text, uses = f"{text}[{index.text}]", uses | index.uses
        return Expr(text, field.kind, ATOM, uses)

    def _is_folded(self, field: CField) -> bool:
        if self.pointer_to(field) != CONSTANTS or isinstance(field.start, tuple):
            return False
        return not field.is_setting or (field.kind is int and not field.path.endswith("_ns"))

    def load(self, field: CField, index: Expr | None = None) -> Expr:
        if self._is_folded(field):
            return self.named(field.path, field.start)
        return self._place(field, READ, index)

    def target(self, field: CField, value: Expr, index: Expr | None = None) -> Expr | None:
        """None where the store changes nothing, or nothing reads it."""
        if self._is_folded(field) and value.value == field.start:
            return None
        self.found_stored.add(field.key)
        is_read = field.key in self.read or field.pointer == OUTPUTS
        return self._place(field, STORE, index) if is_read else None
