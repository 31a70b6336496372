"""Laying C out: statements, comments and long lines."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator

from platoon_nodes.rig.c_export.c_tree import Block, Statement

WIDTH, INDENT = 100, "    "
_PLAIN = str.maketrans(
    {"−": "-", "·": "*", "²": "^2", "³": "^3", "∞": "infinity", "≤": "<=", "≥": ">=", "…": "..."}
)
# Where a line may break: after a comma, or before an operator. The first are the best places.
_BREAKS = (
    *(r"(?<=[,;]) ", r" (?=[?:] )", r" (?=\|\| )", r" (?=&& )", r" (?=[<>=!]= |[<>] )"),
    *(r" (?=[-+|&] )", r" (?=[*/] )", r"(?<==) "),
)


def _ascii(letter: str) -> str:
    name = unicodedata.name(letter, "").split()
    if name[:1] == ["GREEK"]:
        return name[-1].lower().replace("lamda", "lambda")
    return unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()


def plain(text: str) -> str:
    """The text in ASCII, which every compiler reads, with nothing that could end a comment."""
    text = "".join(x if x.isascii() else _ascii(x) for x in text.translate(_PLAIN))
    text = re.sub(r"[^\n -~]|\\", " ", text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text)


def comment(text: str, indent: str = "") -> list[str]:
    """The lines of a C comment that holds the text."""
    lines = [
        wrapped
        for line in plain(text).split("\n")
        for wrapped in textwrap.wrap(line, WIDTH - 3 - len(indent)) or [""]
    ]
    starts = ["/* ", *[" * "] * (len(lines) - 1)]
    found = [(indent + start + line).rstrip() for start, line in zip(starts, lines, strict=True)]
    return [*found[:-1], f"{found[-1]} */"]


def folded(text: str, indent: str) -> Iterator[str]:
    """Break a long line where the fewest brackets are open."""
    deeper = indent + 2 * INDENT
    while len(indent) + len(text) > WIDTH:
        near = text[: 2 * WIDTH]  # a map is one line of thousands of numbers
        places = [
            (len(re.findall("[([{]", head)) - len(re.findall("[])}]", head)), rank, -len(head))
            for rank, pattern in enumerate(_BREAKS)
            for head in (text[: found.start()] for found in re.finditer(pattern, near))
            if 24 <= len(head) <= WIDTH - len(indent)
        ]
        if not places:
            break
        at = -min(places)[2]
        yield indent + text[:at]
        text, indent = text[at + 1 :], deeper
    yield indent + text


def _head(statement: Statement) -> str:
    text = statement.form.format(*(part.text for part in statement.parts))
    return f"{statement.declaration} {text}".lstrip()


def block_lines(block: Block, indent: str = INDENT) -> Iterator[str]:
    """The lines of C for a block of statements."""
    for statement in block:
        if statement.comment:
            yield from comment(statement.comment, indent)
        if statement.body is None:
            yield from folded(_head(statement), indent)
            continue
        opening = ""
        while True:
            yield from folded(f"{opening}{_head(statement)} {{", indent)
            yield from block_lines(statement.body or [], indent + INDENT)
            rest = statement.otherwise
            if len(rest) != 1 or not rest[0].form.startswith("if (") or rest[0].comment:
                break
            statement, opening = rest[0], "} else "
        if rest:
            yield f"{indent}}} else {{"
            yield from block_lines(rest, indent + INDENT)
        yield indent + ("} while (0);" if statement.form == "do" else "}")
