"""A function's statements. Branches and loops that the settings decide are settled here."""

import ast
from collections import Counter
from dataclasses import replace
from typing import Any

from platoon_nodes.rig.c_export import operators
from platoon_nodes.rig.c_export.c_tree import (
    READ,
    STORE,
    VARIABLE,
    Block,
    Expr,
    Kind,
    Record,
    Statement,
    Untranslatable,
    effect_of,
    named,
    uses_of,
    variable,
    walk,
    widest,
)
from platoon_nodes.rig.c_export.expressions import Expressions, Range, members_of
from platoon_nodes.rig.c_export.python_source import Source
from platoon_nodes.rig.c_export.storage import Storage, variable_name

RESULT = "return"  # its name among the variables' kinds
_SHORT_FORMS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.BitOr: "|",
}


class Statements:
    """The translator of one function's statements.

    `kinds` has the widest that each variable was given. Translate again if that has grown.
    """

    def __init__(
        self, source: Source, values: Expressions, storage: Storage, kinds: dict[str, Kind]
    ) -> None:
        self._source, self._values, self._storage, self.kinds = source, values, storage, kinds
        self._depth = 0  # of branches and loops that are decided while the vehicle drives
        self._temporaries: Counter[str] = Counter()

    def block(self, nodes: list[ast.stmt]) -> Block:
        found: Block = []
        for node in nodes:
            method = getattr(self, f"_on_{type(node).__name__.lower()}", None)
            try:
                if method is None:
                    raise Untranslatable(f"`{ast.unparse(node).splitlines()[0]}`")
                made = method(node)
            except Untranslatable as error:
                error.place = error.place or self._source.place(node)
                raise
            if made and (comment := self._source.comment_above(node)):
                made[0].comment = comment
            found += made
            if found and found[-1].leaves:
                break
        return found

    def _inner(self, nodes: list[ast.stmt]) -> Block:
        self._depth += 1
        found = self.block(nodes)
        self._depth -= 1
        return found

    def _widened(self, name: str, value: Expr) -> Expr:
        self.kinds[name] = widest(self.kinds.get(name, value.kind), value.kind)
        return operators.convert(value, self.kinds[name])

    def _set(self, name: str, value: Expr) -> Statement:
        return Statement(f"{name} = {{}};", (self._widened(name, value),), sets=name)

    def _held(self, stem: str, value: Expr, block: Block) -> Expr:
        """A variable of its own for a value that must be worked out now."""
        self._temporaries[stem] += 1
        name = stem + (f"{self._temporaries[stem]}" if self._temporaries[stem] > 1 else "")
        while name in self._source.assignments:
            name += "_"
        block.append(self._set(name, value))
        return variable(name, self.kinds[name])

    def _bind(self, name: str, value: Any) -> Block:
        names, is_only = self._values.names, self._source.assignments[name] == 1
        if isinstance(value, Expr) and not (value.is_known and is_only):
            statement = self._set(variable_name(name), value)
            names[name] = variable(statement.sets, self.kinds[statement.sets])
            return [statement]
        block: Block = []
        if isinstance(value, tuple):
            items: list[Any] = [
                self._held(f"{name}_{at}", x, block)
                if isinstance(x, Expr) and not x.is_known
                else x
                for at, x in enumerate(value)
            ]
            value = Range(*items) if isinstance(value, Range) else tuple(items)
        if self._depth and not is_only and names.get(name, value) != value:
            raise Untranslatable(f"`{name}`, which names different things in different branches")
        names[name] = value
        return block

    def _store(self, target: ast.expr, value: Any) -> Block:
        if isinstance(target, ast.Name):
            return self._bind(target.id, value)
        if isinstance(target, ast.Tuple):
            return self._unpack(target, value)
        if not (isinstance(target, ast.Attribute | ast.Subscript) and isinstance(value, Expr)):
            raise Untranslatable(f"a store to `{ast.unparse(target)}`")
        field, index = self._values.place(target)
        if field.kind is int and value.kind is float:
            raise Untranslatable(f"a float in `{ast.unparse(target)}`, which holds whole numbers")
        value = operators.convert(value, field.kind)
        place = self._storage.target(field, value, index)
        return [Statement("{} = {};", (place, value))] if place else effect_of(value)

    def _changed_by(self, target: ast.expr) -> set[tuple[str, str]]:
        if isinstance(target, ast.Tuple):
            return set().union(*map(self._changed_by, target.elts))
        if isinstance(target, ast.Attribute | ast.Subscript):
            return {(READ, self._values.place(target)[0].key)}
        return {(VARIABLE, variable_name(ast.unparse(target)))}

    def _unpack(self, targets: ast.Tuple, value: Any) -> Block:
        block: Block = []
        if isinstance(value, Expr) and isinstance(value.kind, Record):
            value = members_of(self._held("result", value, block))
        if type(value) is not tuple or len(value) != len(targets.elts):
            raise Untranslatable(f"what is unpacked into `{ast.unparse(targets)}`")
        # Python works out every value before it stores the first.
        changed: set[tuple[str, str]] = set()
        is_in_order = True
        for target, item in zip(targets.elts, value, strict=True):
            if isinstance(item, tuple) or (
                isinstance(item, Expr) and (item.uses & changed or item.has_effect)
            ):
                is_in_order = False
            changed |= self._changed_by(target)
        if not is_in_order:
            value = self._all_held(targets, value, block)
        for target, item in zip(targets.elts, value, strict=True):
            block += self._store(target, item)
        return block

    def _all_held(self, target: ast.expr, value: Any, block: Block) -> Any:
        if type(value) is tuple:
            targets = target.elts if isinstance(target, ast.Tuple) else [target] * len(value)
            return tuple(self._all_held(*pair, block) for pair in zip(targets, value, strict=True))
        if not isinstance(value, Expr) or value.is_known:
            return value
        return self._held(f"next_{getattr(target, 'id', 'value')}", value, block)

    def _on_assign(self, node: ast.Assign) -> Block:
        first = node.targets[0]
        is_test = isinstance(first, ast.Name) and first.id in self._source.only_tested
        is_test = is_test and isinstance(node.value, ast.BoolOp) and len(node.targets) == 1
        value = self._values.test(node.value) if is_test else self._values.any(node.value)
        block: Block = []
        if len(node.targets) > 1:
            value = self._all_held(first, value, block)
        return block + [made for target in node.targets for made in self._store(target, value)]

    def _on_annassign(self, node: ast.AnnAssign) -> Block:
        return self._store(node.target, self._values.any(node.value)) if node.value else []

    def _on_augassign(self, node: ast.AugAssign) -> Block:
        old, change = self._values.number(node.target), self._values.number(node.value)
        new = operators.binary(node.op, old, change)
        block = [] if new == old else self._store(node.target, new)
        sign = _SHORT_FORMS.get(type(node.op))
        is_alike = old.kind == change.kind == new.kind and old.kind is not bool
        is_known = old.is_known or new.is_known
        if block and sign and is_alike and not is_known and " = " in block[0].form:
            short = block[0].form.replace(" = ", f" {sign}= ")
            parts = (*block[0].parts[:-1], replace(new, text=change.text))
            block[0] = replace(block[0], form=short, parts=parts)
        return block

    def _on_expr(self, node: ast.Expr) -> Block:
        value = self._values.any(node.value)
        is_needed = isinstance(value, Expr) and value.has_effect
        return [Statement("{};", (value,))] if is_needed else []

    def _on_pass(self, node: ast.Pass) -> Block:
        return []

    def _on_break(self, node: ast.Break) -> Block:
        return [Statement("break;")]

    def _on_continue(self, node: ast.Continue) -> Block:
        return [Statement("continue;")]

    def _on_return(self, node: ast.Return) -> Block:
        if node.value is None or getattr(node.value, "value", ...) is None:
            return [Statement("return;")]
        return [Statement("return {};", (self._widened(RESULT, self._values.number(node.value)),))]

    def _on_if(self, node: ast.If) -> Block:
        test = self._values.test(node.test)
        if test.is_known:
            return self.block(node.body if test.value else node.orelse)
        return [Statement("if ({})", (test,), self._inner(node.body), self._inner(node.orelse))]

    def _on_for(self, node: ast.For) -> Block:
        over = self._values.any(node.iter)
        if node.orelse or not isinstance(over, tuple):
            raise Untranslatable(f"a loop over `{ast.unparse(node.iter)}`")
        if isinstance(over, Range):
            is_known = over.start.is_known and over.end.is_known
            turns = range(over.start.value, over.end.value, over.step) if is_known else range(2)
            if len(turns) > 1:
                return self._loop(node, over)
            over = tuple(map(operators.literal, turns))
        return [made for item in over for made in self._turn(node, item, len(over) == 1)]

    def _turn(self, node: ast.For, item: Any, is_only: bool) -> Block:
        """One turn of a loop that is written out, such as that over the one slot."""
        block: Block = []
        if isinstance(node.target, ast.Name) and not self._source.assignments[node.target.id]:
            self._values.names[node.target.id] = self._all_held(node.target, item, block)
        else:
            block = self._store(node.target, item)
        body = self.block(node.body)
        if body and body[-1].form == "continue;":
            body.pop()
        jumps = _jumps(body)
        if "break;" in jumps and not is_only:
            raise Untranslatable("`break` in a loop over a tuple")
        return block + ([Statement("do", body=body)] if jumps else body)

    def _loop(self, node: ast.For, over: Range) -> Block:
        if not isinstance(node.target, ast.Name) or self._source.assignments[node.target.id]:
            raise Untranslatable(f"a loop whose `{ast.unparse(node.target)}` is assigned to")
        own = node.target.id
        name = variable_name(own) if own != "_" else "turn" + "_" * self._depth
        if own != "_" and self._values.names.get(own) == variable(name, int):
            raise Untranslatable(f"two loops over `{own}`, one within the other")
        self._values.names[own] = variable(name, int)
        body, end = self._inner(node.body), over.end
        self._values.names.pop(own, None)
        block: Block = []
        changed = {(VARIABLE, statement.sets) for statement in walk(body)}
        stored = named(uses_of(part for s in walk(body) for part in s.parts), STORE)
        if end.has_effect or end.uses & changed or named(end.uses, READ) & stored:
            end = self._held(f"{name}_end", end, block)
        sign, move = "<" if over.step > 0 else ">", {1: "++", -1: "--"}.get(over.step)
        form = (
            f"for (int64_t {name} = {{}}; {name} {sign} {{}}; {name}{move or f' += {over.step}'})"
        )
        limit = replace(end, text=end.within(operators.SUM))
        return [*block, Statement(form, (over.start, limit), body)]


def _jumps(block: Block) -> set[str]:
    """Each `break` and `continue` that no loop within the block takes."""
    found = {statement.form for statement in block} & {"break;", "continue;"}
    for statement in block:
        if statement.form.startswith("if"):
            found |= _jumps(statement.body or []) | _jumps(statement.otherwise)
    return found
