"""The C that a function turns into: expressions and statements, and dropping what nothing reads."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

# How tightly an expression binds, as in C.
CHOICE, EITHER, BOTH, BITS, COMPARISON, SUM, PRODUCT, UNARY, ATOM = range(9)
# What an expression can depend on. All but a variable reach the callers of its function too.
VARIABLE, READ, STORE, FUNCTION, MACRO = "variable", "read", "store", "function", "macro"
Uses = frozenset[tuple[str, str]]


class Untranslatable(Exception):
    """Python that has no C here. The message names it."""

    place = ""  # the function and line, once they are known


class Record(NamedTuple):
    """The struct for a tuple."""

    name: str
    members: tuple[tuple[str, "Kind"], ...]
    doc: str = ""


Kind = type | Record
_NUMBERS: dict[Kind, str] = {bool: "bool", int: "int64_t", float: "double"}


def c_type(kind: Kind) -> str:
    """The name that a kind has in C."""
    return kind.name if isinstance(kind, Record) else _NUMBERS[kind]


def widest(*kinds: Kind) -> Kind:
    """The kind that can hold a value of each of these."""
    if len(set(kinds)) == 1:
        return kinds[0]
    if any(isinstance(kind, Record) for kind in kinds):
        raise Untranslatable(f"a value that is either {' or '.join(map(c_type, kinds))}")
    return max(kinds, key=list(_NUMBERS).index)


@dataclass(slots=True, unsafe_hash=True)  # none is ever changed, but a frozen one is slow to make
class Expr:
    """An expression in C, with its kind, how tightly it binds, and what it depends on."""

    text: str
    kind: Kind
    rank: int = ATOM
    uses: Uses = frozenset()
    value: Any = None  # where it is known before the vehicle drives

    @property
    def is_known(self) -> bool:
        return self.value is not None

    @property
    def has_effect(self) -> bool:
        return bool(named(self.uses, STORE))

    def within(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"


def variable(name: str, kind: Kind) -> Expr:
    """The expression that reads a variable."""
    return Expr(name, kind, uses=frozenset({(VARIABLE, name)}))


def uses_of(parts: Iterable[Expr]) -> Uses:
    """All that some expressions depend on."""
    return frozenset().union(*(part.uses for part in parts))


def named(uses: Uses, sort: str) -> set[str]:
    """The names of the uses of one sort."""
    return {name for its_sort, name in uses if its_sort == sort}


@dataclass
class Statement:
    """A statement: `form` has a {} for each of `parts`. One with a body is an `if` or a loop."""

    form: str
    parts: tuple[Expr, ...] = ()
    body: list["Statement"] | None = None
    otherwise: list["Statement"] = field(default_factory=list)
    sets: str = ""  # the variable that it assigns to
    declaration: str = ""  # the type, where it also declares that
    comment: str = ""

    @property
    def leaves(self) -> bool:
        """Whether the statement after it is never reached."""
        if self.body is None:
            return self.form.startswith(("return", "break", "continue"))
        return all(block and block[-1].leaves for block in (self.body, self.otherwise))


Block = list[Statement]


def walk(block: Block) -> Iterator[Statement]:
    """Every statement of a block, those in its branches and loops too."""
    for statement in block:
        yield statement
        yield from walk(statement.body or [])
        yield from walk(statement.otherwise)


def block_uses(block: Block) -> Uses:
    """All that a block depends on."""
    return uses_of(part for statement in walk(block) for part in statement.parts)


def _needed(block: Block, read: set[str]) -> Block:
    kept = []
    for statement in block:
        if statement.body is not None:
            body, otherwise = _needed(statement.body, read), _needed(statement.otherwise, read)
            if body or otherwise or any(part.has_effect for part in statement.parts):
                kept.append(replace(statement, body=body, otherwise=otherwise))
        elif not statement.sets or statement.sets in read:
            kept.append(statement)
        else:
            kept += effect_of(statement.parts[-1])
    return kept


def effect_of(value: Expr) -> Block:
    """What is left of an expression whose value nothing reads."""
    cast = Statement("(void){};", (replace(value, text=value.within(UNARY)),))
    return [cast] if value.has_effect else []


def pruned(block: Block) -> Block:
    """The block less the variables that nothing reads, and the branches that this empties."""
    read: set[str] = set()
    while True:
        kept = _needed(block, read)
        found = named(block_uses(kept), VARIABLE)
        if found <= read:
            return kept
        read |= found


def _mentions(statement: Statement, name: str) -> bool:
    return any(s.sets == name or (VARIABLE, name) in uses_of(s.parts) for s in walk([statement]))


def _opening(block: Block, name: str) -> Statement | None:
    """The assignment that comes before every use of a variable, and in whose scope they all are."""
    first, *others = (statement for statement in block if _mentions(statement, name))
    if (VARIABLE, name) in uses_of(first.parts):
        return None
    if first.sets == name:
        return first
    inner = [b for b in (first.body or [], first.otherwise) if any(_mentions(s, name) for s in b)]
    return _opening(inner[0], name) if len(inner) == 1 and not others else None


def declare(block: Block, name: str, kind: Kind) -> None:
    """Declare a variable as late as C's scopes allow."""
    if opening := _opening(block, name):
        is_constant = sum(statement.sets == name for statement in walk(block)) == 1
        opening.declaration = f"const {c_type(kind)}" if is_constant else c_type(kind)
        return
    at = next(at for at, statement in enumerate(block) if _mentions(statement, name))
    zero = "{{0}}" if isinstance(kind, Record) else "0"
    block.insert(at, Statement(f"{c_type(kind)} {name} = {zero};"))
