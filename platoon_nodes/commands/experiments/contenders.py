"""The controllers in a comparison, each with the scenario that it drives in."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from platoon_nodes.commands.experiments.grid import as_text
from platoon_nodes.commands.experiments.plan import load_for_batch
from platoon_nodes.core.errors import InputError
from platoon_nodes.onboard.control.laws import BASELINES
from platoon_nodes.scenario.load import Source
from platoon_nodes.scenario.overrides import Overrides, parse_overrides
from platoon_nodes.scenario.paths import CODE_KEYS
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import CONTROLLER
from platoon_nodes.scenario.yaml_file import parse_yaml

RECORDED = "recorded"
MAX_CONTROLLERS = 16
_KEY = "platoon.controller"
_EITHER = "class or function"
_PROTOCOL = "asymmetric"
_FED_FORWARD = "asymmetric+ff"


def _parse(item: str | dict[str, object]) -> tuple[str, dict[str, object]]:
    """`[NAME=]LAW`, where LAW is a type, `module:name` or a controller block."""
    if not isinstance(item, str):
        item = as_text(item)
    named = re.fullmatch(r"([^={]+)=(.*)", item, re.DOTALL)
    name, text = (named[1].strip(), named[2]) if named else ("", item)
    law = parse_yaml(text, f"--controller {item}")
    if isinstance(law, dict):
        keys = [f"{key}={as_text(value)}" for key, value in law.items() if key != "type"]
        return name or " ".join([str(law.get("type", _PROTOCOL)), *keys]), law
    if not isinstance(law, str):
        raise InputError(
            f"--controller {item}: expected a type such as acc, module:name, "
            "or a block such as '{type: acc, headway: 0.8}'"
        )
    if ":" in law:
        return name or law.partition(":")[2], {"type": "python", _EITHER: law}
    return name or law, {"feedforward": True} if law == _FED_FORWARD else {"type": law}


def _changes(own: Scenario, block: dict[str, object]) -> dict[str, object]:
    """The scenario's own law keeps its tuning. Another replaces it wherever it drives."""
    kept = own.document["platoon"]["controller"]

    def is_own(law: Mapping[str, object]) -> bool:
        same_code = all(law[key] == kept.get(key) for key in CODE_KEYS if key in law)
        return bool(law.get("type", CONTROLLER.default) == kept["type"] and same_code)

    if is_own(block) and "gains" not in block:
        return {f"{_KEY}.{key}": value for key, value in block.items() if key != "type"}
    tuned = [
        index
        for index, changes in own.document["vehicles"].items()
        if index and "controller" in changes and is_own(own.vehicles[index]["controller"])
    ]
    return {_KEY: block, **{f"vehicles.{index}.controller": {} for index in tuned}}


def _usual(own: Scenario) -> list[tuple[str, dict[str, object]]]:
    law: Mapping[str, object] = own.document["platoon"]["controller"]
    own_code: dict[str, object] = {"type": "python"}
    return [
        *((str(law[key]).partition(":")[2], own_code) for key in CODE_KEYS if key in law),
        (_PROTOCOL, {"feedforward": False}),
        *map(_parse, (_FED_FORWARD, *(law for law in BASELINES if law != "flatbed"))),
    ]


def _load(load: Callable[[dict[str, object]], Scenario], block: dict[str, object]) -> Scenario:
    """`module:name` may be a class or a function. If neither works, its case says which it was."""
    if _EITHER not in block:
        return load(block)
    errors = []
    for key in CODE_KEYS:
        try:
            return load({"type": "python", key: block[_EITHER]})
        except InputError as error:
            errors.append(error)
    raise errors[str(block[_EITHER]).partition(":")[2][:1].islower()]


def contenders(
    source: Source, controllers: Sequence[str | dict[str, object]], overrides: Overrides = ()
) -> tuple[dict[str, Scenario], list[str]]:
    """A checked scenario for each name, and a note for each usual law that does not fit."""
    if len(controllers) > MAX_CONTROLLERS:
        raise InputError(f"compare at most {MAX_CONTROLLERS} controllers; sweep over more")
    base = parse_overrides(overrides)
    own = load_for_batch(source, base, {}, "")
    scenarios: dict[str, Scenario] = {}
    notes = []

    def load(name: str, block: dict[str, object]) -> Scenario:
        return load_for_batch(source, base, _changes(own, block), name)

    for name, block in [_parse(item) for item in controllers] or _usual(own):
        if name in scenarios or name == RECORDED:
            raise InputError(f"the name {name!r} is taken; give another with --controller NAME=LAW")
        try:
            scenarios[name] = _load(partial(load, name), block)
        except InputError as error:
            if controllers:
                raise InputError(f"--controller {error}") from None
            notes.append(f"Left out {error}")
    return scenarios, notes
