"""From a Python function, and all that it calls, to the C functions for one vehicle."""

import inspect
from dataclasses import dataclass, replace
from functools import cache
from types import FunctionType
from typing import Any

from platoon_nodes.rig.c_export import operators
from platoon_nodes.rig.c_export.c_tree import (
    FUNCTION,
    READ,
    UNARY,
    VARIABLE,
    Block,
    Expr,
    Kind,
    Record,
    Untranslatable,
    Uses,
    block_uses,
    declare,
    effect_of,
    named,
    pruned,
    variable,
    walk,
    widest,
)
from platoon_nodes.rig.c_export.expressions import Expressions
from platoon_nodes.rig.c_export.python_source import Source, source_of
from platoon_nodes.rig.c_export.statements import RESULT, Statements
from platoon_nodes.rig.c_export.storage import POINTERS, Group, Storage, variable_name

_SLOT_NAMES = ("i", "count")  # parameters whose known values go into the code
_signature = cache(inspect.signature)
_ANNOTATED: dict[Any, type] = {int: int, float: float, "int": int, "float": float}


@dataclass
class Function:
    """A function in C, for one set of the groups that its Python can be given."""

    name: str
    source: Source
    pointers: list[str]
    parameters: dict[str, Expr]  # by their names in Python
    result: Kind | None
    body: Block
    variables: dict[str, Kind]
    uses: Uses  # with all that it calls, and without its variables


class Program:
    """The C for `entry` and all that it calls. `arguments` are groups, arrays or None."""

    def __init__(self, entry: Any, arguments: list[Any]) -> None:
        self.storage = storage = Storage()
        self.records: dict[str, Record] = {}
        self._open: set[Any] = set()
        # The kinds of each function's variables only widen, so a round starts from the last's.
        self._kinds: dict[Any, dict[str, Kind]] = {}
        # At first every field is taken to keep its value, and none to be read. A translation that
        # finds no further store or read has shown that of all the rest.
        while True:
            self.functions: dict[Any, Function] = {}
            storage.macros.clear()
            self.entry = self._function(entry, self._bound(entry, arguments, {}))
            read = named(self.entry.uses, READ)
            if storage.found_stored <= storage.stored and read <= storage.read:
                break
            storage.stored |= storage.found_stored
            storage.read |= read
        for made in self.functions.values():
            for name, kind in made.variables.items():
                declare(made.body, name, kind)

    @staticmethod
    def _bound(function: Any, arguments: list[Any], keywords: dict[str, Any]) -> dict[str, Any]:
        try:
            bound = _signature(function).bind(*arguments, **keywords)
        except TypeError as error:
            raise Untranslatable(f"a call of {function.__name__}: {error}") from None
        bound.apply_defaults()
        return {
            name: operators.literal(value) if isinstance(value, int | float) else value
            for name, value in bound.arguments.items()
        }

    def _call(
        self, function: FunctionType, arguments: list[Any], keywords: dict[str, Any]
    ) -> Expr | None:
        given = self._bound(function, arguments, keywords)
        made = self._function(function, given)
        numbers = {name: value for name, value in given.items() if isinstance(value, Expr)}
        if any(effect_of(value) for name, value in numbers.items() if name not in made.parameters):
            raise Untranslatable(f"an argument of {function.__name__} that stores, and is unused")
        if len(made.body) == 1 and not made.parameters:
            (only,) = made.body
            if only.form == "{};" or (only.form == "return {};" and only.parts[0].is_known):
                return only.parts[0]
        passed = [variable(pointer, int) for pointer in made.pointers]
        for name, parameter in made.parameters.items():
            value = operators.convert(numbers[name], parameter.kind)
            passed.append(operators.address(value) if parameter.text[0] == "*" else value)
        found = operators.call(made.name, made.result or int, *passed)
        return replace(found, uses=found.uses | made.uses)

    def _function(self, function: FunctionType, given: dict[str, Any]) -> Function:
        source = source_of(
            function.__code__, function.__module__, function.__qualname__.rpartition(".")[2]
        )
        names = {}
        for name, value in given.items():
            is_slot = name in _SLOT_NAMES and source.assignments[name] == 1
            if isinstance(value, Expr) and is_slot and value.is_known and value.kind is not float:
                value = operators.literal(value.value)
            elif isinstance(value, Expr):
                least = _ANNOTATED.get(function.__annotations__.get(name), value.kind)
                value = variable(variable_name(name), widest(least, value.kind))
            elif isinstance(value, tuple):
                raise Untranslatable(f"the plain tuple that {function.__name__} takes as `{name}`")
            names[name] = value
        key = function, tuple(x if isinstance(x, Expr) else repr(_place(x)) for x in names.values())
        if key not in self.functions:
            if key in self._open:
                raise Untranslatable(f"{function.__name__}, which calls itself")
            self._open.add(key)
            try:
                self.functions[key] = self._translated(function, source, names, key)
            finally:
                self._open.discard(key)
        return self.functions[key]

    def _translated(
        self, function: FunctionType, source: Source, names: dict[str, Any], key: Any
    ) -> Function:
        taken = {n: x for n, x in names.items() if isinstance(x, Expr) and not x.is_known}
        kinds = self._kinds.setdefault(key, {x.text: x.kind for x in taken.values()})
        if function.__annotations__.get("return") in (float, "float"):
            kinds[RESULT] = float

        def parameter(name: str) -> Expr:
            found = variable(taken[name].text, kinds[taken[name].text])
            by_address = isinstance(found.kind, Record) and source.assignments[name] == 1
            return replace(found, text=f"*{found.text}", rank=UNARY) if by_address else found

        before = None
        while kinds != before:
            before = dict(kinds)
            values = Expressions(function, self.storage, self.records, self._call)
            values.names = names | {name: parameter(name) for name in taken}
            body = Statements(source, values, self.storage, kinds).block(source.tree.body)
        if body and body[-1].form == "return;":
            body.pop()
        if RESULT in kinds and not (body and body[-1].leaves):
            raise Untranslatable(f"{function.__name__}, which may end without a value")
        body = pruned(body)
        uses = block_uses(body)
        read = named(uses, VARIABLE)
        set_here = [x.sets for x in walk(body) if x.sets]
        given = {x.text for x in taken.values()}
        kinds_used = [kinds[name] for name in (RESULT, *read) if name in kinds]
        uses |= {(FUNCTION, name) for kind in kinds_used for name in _record_names(kind)}
        return Function(
            name=self._name(source, names),
            source=source,
            pointers=[pointer for pointer in POINTERS if pointer in read],
            parameters={name: parameter(name) for name, x in taken.items() if x.text in read},
            result=kinds.get(RESULT),
            body=body,
            variables={name: kinds[name] for name in set_here if name not in given},
            uses=frozenset(use for use in uses if use[0] != VARIABLE),
        )

    def _name(self, source: Source, names: dict[str, Any]) -> str:
        """Its module and its name, and which group it is for where the class has several."""
        module = source.module.rpartition(".")[2].strip("_")
        own = source.name.strip("_")
        groups = [x for x in names.values() if isinstance(x, Group) and x.path]
        words = [] if module in own and (own != module or groups) else [module]
        words += [own] if own != module or groups else ["function"]
        if groups and not groups[0].path.endswith(type(groups[0].instance).__name__.lower()):
            words.append(groups[0].path.rpartition(".")[2])
        name = stem = variable_name("_".join(words))
        used = {made.name for made in self.functions.values()}
        for number in range(2, len(used) + 3):
            if name not in used:
                break
            name = f"{stem}_{number}"
        return name


def _place(value: Any) -> Any:
    return (value.pointer, value.path) if hasattr(value, "pointer") else value


def _record_names(kind: Kind) -> list[str]:
    if not isinstance(kind, Record):
        return []
    return [kind.name, *(name for _, inner in kind.members for name in _record_names(inner))]
