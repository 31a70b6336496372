"""Reading users' YAML strictly and within limits, and writing it back."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import reading
from platoon_nodes.core.keys import Invalid

MAX_BYTES = 16 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 2_000_000  # with every alias written out

_INT, _FLOAT = "tag:yaml.org,2002:int", "tag:yaml.org,2002:float"
_MERGE = "tag:yaml.org,2002:merge"
_NO_BREAK = "\xa0".encode()
_WHOLE = re.compile(r"^(?:[-+]?[0-9][0-9_]*|0x[0-9a-fA-F]+)$")
_REAL = re.compile(
    r"^(?:[-+]?(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
    r"|[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN))$"
)


class _Loader(yaml.CSafeLoader):
    """Numbers as YAML 1.2 has them: 1e-2 is a number, 010 is ten, and 1:30 and dates are text."""

    def construct_mapping(
        self, node: yaml.MappingNode, deep: bool = False
    ) -> dict[Hashable, object]:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode) and key.tag != _MERGE:
                if key.value in seen:
                    problem = f"the key {key.value!r} is repeated; keep one"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


class _Dumper(yaml.CSafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


for _side in (_Loader, _Dumper):
    _side.yaml_implicit_resolvers = {
        first: [pair for pair in pairs if not pair[0].endswith((":int", ":float", ":timestamp"))]
        for first, pairs in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }
    _side.add_implicit_resolver(_INT, _WHOLE, list("-+0123456789"))
    _side.add_implicit_resolver(_FLOAT, _REAL, list("-+.0123456789"))
_Loader.add_constructor(
    _INT, lambda _, node: int(node.value.replace("_", ""), 16 if "x" in node.value else 10)
)


def _check_size(data: bytes, source: str) -> None:
    sizes: dict[str, int] = {}
    open_blocks: list[tuple[str | None, int]] = []
    values = 0
    for event in yaml.parse(data, Loader=_Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_blocks):
                raise InputError(f"{source}: the alias *{event.anchor} contains itself")
            values += sizes.get(event.anchor or "", 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            open_blocks.append((event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_blocks.pop()
            sizes[anchor or ""] = values - before
        else:
            values += 1
        if len(open_blocks) > MAX_DEPTH:
            raise InputError(f"{source}: nested deeper than the limit of {MAX_DEPTH} levels")
        if values > MAX_VALUES:
            raise InputError(
                f"{source}: more than the limit of {MAX_VALUES:,} values, aliases written out"
            )


def parse_yaml(given: str | bytes, source: str) -> object:
    """What some YAML holds. PyYAML decodes a file's bytes, which may be UTF-8 or UTF-16."""
    try:
        data = given.encode() if isinstance(given, str) else given
    except UnicodeEncodeError:
        message = "not UTF-8 text; if it names a file, give a link to it"
        raise InputError(f"{source}: {message}") from None
    # Text pasted from a web page: YAML would take such a space as part of a key or value.
    if _NO_BREAK in data and (found := re.search(rb"(?m)^( *|[^#\n]*?[:,-])" + _NO_BREAK, data)):
        number = data.count(b"\n", 0, found.end()) + 1
        raise InputError(f"{source}, line {number}: a no-break space; replace it with a plain one")
    try:
        _check_size(data, source)
        return yaml.load(data, Loader=_Loader)
    except InputError:
        raise
    except yaml.reader.ReaderError as error:
        number = data.count(b"\n", 0, error.position) + 1
        problem = f"not UTF-8 text ({error.reason}); save it as UTF-8"
        raise InputError(f"{source}, line {number}: {problem}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "; indent with spaces, not tabs" if re.search(rb"(?m)^ *\t", data) else ""
        problem = ", ".join(filter(None, [error.context, error.problem]))
        raise InputError(f"{source}{line}: {problem}{hint}") from None
    except (yaml.YAMLError, ValueError, TypeError, AttributeError, KeyError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def yaml_bytes(path: Path) -> bytes:
    """The content of a YAML file, if it is within the limit."""
    with reading(path), path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB")
    return data


def read_yaml(path: Path) -> Any:
    """What a YAML file holds."""
    return parse_yaml(yaml_bytes(path), str(path))


def located(error: Invalid, source: str, data: bytes) -> InputError:
    """A refusal as the user sees it, with the line of its key if the YAML holds that key."""
    node, line = yaml.compose(data, Loader=_Loader), ""
    for key in error.path:
        if isinstance(node, yaml.MappingNode):
            found = [pair for pair in node.value if pair[0].value == str(key)]
        elif isinstance(node, yaml.SequenceNode):
            found = [(item, item) for at, item in enumerate(node.value) if at == key]
        else:
            found = []
        if not found:
            return InputError(f"{source}: {error}")
        line, node = f", line {found[0][0].start_mark.line + 1}", found[0][1]
    return InputError(f"{source}{line}: {error}")


def dump_yaml(document: object, *, compact: bool = True) -> str:
    """YAML with the keys in their order. If `compact`, each innermost block is on one line."""
    return yaml.dump(
        document,
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None if compact else False,
        allow_unicode=True,
        width=100,
    )
