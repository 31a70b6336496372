"""The points of a sweep: named cases, times the values of each varied key."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import yaml

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import Block, Invalid, Key, at, mapping
from platoon_nodes.core.plain import plain
from platoon_nodes.scenario.document import version
from platoon_nodes.scenario.yaml_file import located, parse_yaml, yaml_bytes

CASES_VERSION = 1
MAX_POINTS = 100_000
MAX_RUNS = 1_000_000

Changes = dict[str, object]  # overrides, by their dotted keys
Cases = dict[str, Changes]


def as_text(value: object) -> str:
    """A value on one line, as it would be typed after `--set KEY=`. Text stays as it is."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return repr(value)
    try:
        line = yaml.safe_dump(
            [value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=math.inf
        )
    except yaml.YAMLError:
        raise InputError(f"expected numbers, text, lists or dicts, not {value!r}") from None
    return line.strip()[1:-1]


@dataclass(frozen=True)
class Grid:
    """What a sweep varies: the values of each key, named cases, and the number of seeds."""

    varied: Mapping[str, Sequence[object]]
    cases: Cases = field(default_factory=dict)
    seeds: int = 1

    def __post_init__(self) -> None:
        if (points := self.runs // self.seeds) > MAX_POINTS or self.runs > MAX_RUNS:
            raise InputError(
                f"this sweep has {points:,} points and {self.runs:,} runs; "
                f"the limits are {MAX_POINTS:,} and {MAX_RUNS:,}"
            )
        if "seed" in self.varied and self.seeds > 1:
            raise InputError("give either --vary seed=... or --seeds, not both")
        for name, overrides in self.cases.items():
            for key in overrides.keys() & self.varied.keys():
                raise InputError(f"case {name!r} sets {key}, which is also varied; keep one")

    @property
    def runs(self) -> int:
        """How many there are. Those of a point take the seeds from its own upward."""
        return max(len(self.cases), 1) * math.prod(map(len, self.varied.values())) * self.seeds

    @property
    def keys(self) -> list[str]:
        """The columns that tell points apart."""
        varied = [key for key in self.varied if key != "seed"]
        return ["case", *varied] if self.cases else varied

    def points(self) -> Iterator[tuple[dict[str, str], Changes]]:
        """Each point's cells in the table, and its overrides, a block before the keys within it."""
        grid = product(self.cases.items() or [("", {})], product(*self.varied.values()))
        for (name, case), values in grid:
            chosen = dict(zip(self.varied, values, strict=True))
            cells = {"case": name} if self.cases else {}
            cells |= {key: as_text(value) for key, value in chosen.items()}
            yield cells, dict(sorted((case | chosen).items(), key=lambda item: item[0].count(".")))


def _is_key(key: object) -> bool:
    return isinstance(key, str) and all(key.split("."))


def parse_varied(items: Iterable[str]) -> dict[str, list[object]]:
    """The values of each key, from the texts of --vary.

    Values are the items of a YAML list, so a comma within brackets or quotes parts nothing.
    """
    varied: dict[str, list[object]] = {}
    for item in items:
        key, _, text = (part.strip() for part in item.partition("="))
        if not (_is_key(key) and text):
            raise InputError(f"--vary {item}: expected KEY=V1,V2,..., such as network.loss=0,0.1")
        if key in varied:
            raise InputError(f"--vary {key} is given twice; list its values once, with commas")
        values = parse_yaml(f"[{text}]", f"--vary {key}")
        if not isinstance(values, list) or not values:
            raise InputError(f"--vary {item}: expected values with commas between them")
        varied[key] = _distinct(key, values)
    return varied


def _distinct(key: str, values: list[object]) -> list[object]:
    seen = set()
    for value in values:
        same = value if isinstance(value, int | float) else as_text(value)
        if same in seen:
            raise InputError(f"--vary {key}: the value {as_text(value)} is listed twice")
        seen.add(same)
    return values


def varied_from(given: Mapping[str, object] | Iterable[str] | None) -> dict[str, list[object]]:
    """The values of each key, from a dict or from text as --vary takes it."""
    if not isinstance(given, Mapping):
        return parse_varied([given] if isinstance(given, str) else given or ())
    for key, values in given.items():  # before a long range or array is made a list
        is_long = isinstance(values, range) and values[MAX_POINTS:]
        if is_long or getattr(values, "size", 0) > MAX_POINTS:
            raise InputError(f"vary: {key} has over {MAX_POINTS:,} values, the limit of a sweep")
    varied = {}
    for key, values in mapping(plain(given)).items():
        if not (_is_key(key) and isinstance(values, list) and values):
            raise InputError(
                f"vary: expected a key and a list of values, such as "
                f"{{'network.loss': [0, 0.1]}}, not {key!r}: {values!r}"
            )
        varied[key] = values
    return {key: _distinct(key, values) for key, values in varied.items()}


def _cases(value: object) -> Cases:
    cases: Cases = {}
    for name, overrides in mapping(value).items():
        with at(name):
            if name is None or isinstance(name, bool) or not str(name).strip():
                raise Invalid("expected a name; put one such as off or no in quotes")
            cases[str(name)] = mapping(overrides)
            for key in cases[str(name)]:
                if not _is_key(key):
                    raise Invalid("expected a scenario key, such as platoon.lag", [key])
    if not cases:
        raise Invalid("expected at least one case, such as slow: {platoon.lag: 0.5}")
    return cases


def read_cases(path: Path) -> Cases:
    """The named sets of overrides in a file of cases."""
    data = yaml_bytes(path)
    try:
        document = mapping(parse_yaml(data, str(path)))
        with at("version"):
            version(CASES_VERSION)(document.pop("version", CASES_VERSION))
        return Block({"cases": Key(_cases)})(document)["cases"]
    except Invalid as error:
        raise located(error, str(path), data) from None


def cases_from(given: Mapping[str, object] | str | os.PathLike[str] | None) -> Cases:
    """The cases, from a dict of the overrides of each or from a file."""
    if not isinstance(given, Mapping):
        return {} if given is None else read_cases(Path(given))
    try:
        return _cases(plain(given)) if given else {}
    except Invalid as error:
        raise InputError(": ".join(["cases", *map(str, error.path), error.msg])) from None
