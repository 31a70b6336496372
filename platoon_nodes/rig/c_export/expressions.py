"""A function's expressions. One is either C, or something that needs none: a group, a function."""

import ast
import builtins
import numbers
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from types import FunctionType, ModuleType
from typing import Any, NamedTuple, get_type_hints

from platoon_nodes.core.columns import far_links
from platoon_nodes.rig.c_export import operators
from platoon_nodes.rig.c_export.c_tree import ATOM, FUNCTION, Expr, Kind, Record, Untranslatable
from platoon_nodes.rig.c_export.operators import convert, literal, truth
from platoon_nodes.rig.c_export.storage import SLOT, CField, Group, Storage, member_name

Caller = Callable[[FunctionType, list[Any], dict[str, Any]], Expr | None]


class Range(NamedTuple):
    """A call of `range`, whose step is fixed."""

    start: Expr
    end: Expr
    step: int


def is_record_class(thing: Any) -> bool:
    """Whether it is a class of named tuples."""
    return isinstance(thing, type) and issubclass(thing, tuple) and hasattr(thing, "_fields")


def record_of(named_tuple: type) -> Record:
    """The struct for a class of named tuples."""

    def kind(hint: Any) -> Kind:
        if hint not in (bool, int, float) and not is_record_class(hint):
            raise Untranslatable(f"{named_tuple.__name__}, which holds more than numbers")
        return record_of(hint) if is_record_class(hint) else hint  # type: ignore[no-any-return]

    name, doc = named_tuple.__name__, named_tuple.__doc__ or ""
    members = tuple((member_name(n), kind(h)) for n, h in get_type_hints(named_tuple).items())
    return Record(name.lstrip("_"), members, "" if doc.startswith(f"{name}(") else doc)


def members_of(value: Expr) -> tuple[Expr, ...]:
    """An expression for each member of a struct."""
    assert isinstance(value.kind, Record)
    start = f"{value.text[1:]}->" if value.text.startswith("*") else f"{value.within(ATOM)}."
    return tuple(Expr(f"{start}{n}", kind, ATOM, value.uses) for n, kind in value.kind.members)


class Expressions:
    """The translator of one function's expressions. `names` has what each name stands for."""

    def __init__(
        self, function: FunctionType, storage: Storage, records: dict[str, Record], call: Caller
    ) -> None:
        self.names: dict[str, Any] = {}
        self._storage, self._records, self._call = storage, records, call
        self._locals = {*function.__code__.co_varnames, *function.__code__.co_cellvars}
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        self._outer = {name: cell.cell_contents for name, cell in cells}, function.__globals__

    def any(self, node: ast.expr) -> Any:
        """What an expression stands for: C, or a group, a column, a tuple or a function."""
        method = getattr(self, f"_on_{type(node).__name__.lower()}", None)
        if method is None:
            raise Untranslatable(f"`{ast.unparse(node)}`")
        return method(node)

    def number(self, node: ast.expr) -> Expr:
        """The C for an expression that must be a number or a struct."""
        found = self.any(node)
        if isinstance(found, tuple) and all(isinstance(item, Expr) for item in found):
            members = tuple((f"item{at}", item.kind) for at, item in enumerate(found))
            kinds = (k.name if isinstance(k, Record) else k.__name__ for _, k in members)
            return self._built(Record("_".join(("Tuple", *kinds)), members), list(found))
        if not isinstance(found, Expr):
            raise Untranslatable(f"`{ast.unparse(node)}` as a number")
        return found

    def test(self, node: ast.expr) -> Expr:
        """The C for whether an expression is true."""
        if not isinstance(node, ast.BoolOp):
            return truth(self.number(node))
        is_and = isinstance(node.op, ast.And)
        found = literal(is_and)
        for side in node.values:
            if found.value == (not is_and):
                break
            found = (operators.both if is_and else operators.either)(found, self.test(side))
        return found

    def place(self, node: ast.Attribute | ast.Subscript) -> tuple[CField, Expr | None]:
        """The field that an assignment stores to, and its index if it is an array."""
        owner = self.any(node.value)
        if isinstance(node, ast.Attribute):
            found = owner.member(node.attr) if isinstance(owner, Group) else None
            if isinstance(found, CField) and not found.is_column:
                return found, None
        elif isinstance(owner, CField):
            return self._element(owner, node)
        raise Untranslatable(f"a store to `{ast.unparse(node)}`")

    def _element(self, owner: CField, node: ast.Subscript) -> tuple[CField, Expr | None]:
        index = self.number(node.slice)
        if not owner.is_column:
            if index.kind is not int or (index.is_known and index.value < 0):
                raise Untranslatable(f"the index of `{ast.unparse(node)}`")
            return owner, index
        if index.value != SLOT:
            raise Untranslatable(
                f"`{ast.unparse(node)}`, which may be another vehicle's; pass a slot on as `i`"
            )
        return owner, None

    def outside(self, name: str, value: Any) -> Any:
        """A value from outside the function."""
        if isinstance(value, numbers.Real):
            plain: Any = value.item() if hasattr(value, "item") else value
            return self._storage.named(name, plain) if name else literal(plain)
        if type(value) is tuple:
            return tuple(self.outside("", item) for item in value)
        return value

    def _built(self, record: Record, values: list[Expr]) -> Expr:
        if self._records.setdefault(record.name, record) != record:
            raise Untranslatable(f"two tuples named {record.name}")
        parts = [convert(x, kind) for x, (_, kind) in zip(values, record.members, strict=True)]
        text = f"({record.name}){{{', '.join(part.text for part in parts)}}}"
        found = operators.combined(text, record, ATOM, *parts)
        return replace(found, uses=found.uses | {(FUNCTION, record.name)})

    def _on_constant(self, node: ast.Constant) -> Any:
        return self.outside("", node.value)

    def _on_name(self, node: ast.Name) -> Any:
        if node.id in self.names:
            return self.names[node.id]
        if node.id not in self._locals:
            for scope in (*self._outer, vars(builtins)):
                if node.id in scope:
                    return self.outside(node.id, scope[node.id])
        raise Untranslatable(f"`{node.id}`, which has no value here")

    def _on_tuple(self, node: ast.Tuple) -> tuple[Any, ...]:
        return tuple(map(self.any, node.elts))

    def _on_attribute(self, node: ast.Attribute) -> Any:
        owner = self.any(node.value)
        if isinstance(owner, Group):
            found = owner.member(node.attr)
            is_number = isinstance(found, CField) and not found.is_column
            return self._storage.load(found) if is_number else found  # type: ignore[arg-type]
        if isinstance(owner, Expr) and isinstance(owner.kind, Record):
            names = [name for name, _ in owner.kind.members]
            if member_name(node.attr) in names:
                return members_of(owner)[names.index(member_name(node.attr))]
        if isinstance(owner, ModuleType) and hasattr(owner, node.attr):
            return self.outside("", getattr(owner, node.attr))
        raise Untranslatable(f"`{ast.unparse(node)}`")

    def _on_subscript(self, node: ast.Subscript) -> Any:
        owner = self.any(node.value)
        if isinstance(owner, CField):
            return self._storage.load(*self._element(owner, node))
        if isinstance(owner, Expr) and isinstance(owner.kind, Record):
            owner = members_of(owner)
        if type(owner) is tuple and (index := self.number(node.slice)).is_known:
            return owner[index.value]
        raise Untranslatable(f"`{ast.unparse(node)}`")

    def _on_unaryop(self, node: ast.UnaryOp) -> Expr:
        if isinstance(node.op, ast.Not):
            is_logic = isinstance(node.operand, ast.BoolOp)
            return operators.denied((self.test if is_logic else self.number)(node.operand))
        if isinstance(node.op, ast.Invert):
            raise Untranslatable(f"`{ast.unparse(node)}`")
        operand = self.number(node.operand)
        return operators.negated(operand) if isinstance(node.op, ast.USub) else operand

    def _on_binop(self, node: ast.BinOp) -> Expr:
        return operators.binary(node.op, self.number(node.left), self.number(node.right))

    def _on_boolop(self, node: ast.BoolOp) -> Expr:
        """As a value, `a or b` would be a or b itself, so both must be truths."""
        is_and, sides = isinstance(node.op, ast.And), []
        for side in node.values:
            sides.append(self.number(side))
            if sides[-1].kind is not bool:
                raise Untranslatable(f"`{ast.unparse(node)}` as a number")
            if sides[-1].value == (not is_and):
                break
        return reduce(operators.both if is_and else operators.either, sides)

    def _on_compare(self, node: ast.Compare) -> Expr:
        if isinstance(node.ops[0], ast.Is | ast.IsNot) and len(node.ops) == 1:
            sides = self.any(node.left), self.any(node.comparators[0])
            if sides[1] is None:
                return literal((sides[0] is None) == isinstance(node.ops[0], ast.Is))
        values = [self.number(side) for side in (node.left, *node.comparators)]
        if any(value.has_effect for value in values[1:-1]):
            raise Untranslatable(f"`{ast.unparse(node)}`")
        return reduce(operators.both, map(operators.compare, node.ops, values, values[1:]))

    def _on_ifexp(self, node: ast.IfExp) -> Any:
        test = self.test(node.test)
        if test.is_known:
            return self.any(node.body if test.value else node.orelse)
        return operators.choice(test, self.number(node.body), self.number(node.orelse))

    def _on_call(self, node: ast.Call) -> Any:
        function = self.any(node.func)
        is_built_in = callable(function) and function in operators.BUILT_IN
        if is_built_in and not node.keywords:
            is_test = function is bool
            arguments = [(self.test if is_test else self.number)(a) for a in node.args]
            try:
                return operators.BUILT_IN[function](*arguments)
            except TypeError:
                raise Untranslatable(f"`{ast.unparse(node)}`") from None
        if function is far_links:
            return self.any(node.args[0]).far_links
        if function is zip:
            return tuple(zip(*map(self.any, node.args), strict=True))
        if function is range:
            return self._range(node)
        if is_record_class(function):
            given = dict(zip(function._fields, node.args, strict=False))
            given |= {str(keyword.arg): keyword.value for keyword in node.keywords}
            values = [
                self.number(given[name])
                if name in given
                else literal(function._field_defaults[name])
                for name in function._fields
            ]
            return self._built(record_of(function), values)
        if isinstance(function, FunctionType):
            keywords = {str(keyword.arg): self.any(keyword.value) for keyword in node.keywords}
            return self._call(function, [self.any(a) for a in node.args], keywords)
        raise Untranslatable(f"a call of `{ast.unparse(node.func)}`")

    def _range(self, node: ast.Call) -> Range:
        given = [convert(self.number(argument), int) for argument in node.args]
        start, end = (literal(0), given[0]) if len(given) == 1 else given[:2]
        step = given[2].value if len(given) == 3 else 1
        if not step:
            raise Untranslatable(f"`{ast.unparse(node)}`, whose step is not fixed")
        return Range(start, end, step)
