"""Reading the gains files that `platoon design` and `platoon tune` write."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import CONFIG
from platoon_nodes.core.keys import (
    Invalid,
    Number,
    at,
    listing,
    mapping,
    text,
    vehicle_index,
)
from platoon_nodes.onboard.control.laws import GAINS, PROTOCOL
from platoon_nodes.scenario.document import version
from platoon_nodes.scenario.paths import CODE_KEYS, find_file
from platoon_nodes.scenario.vehicle_schema import CONTROLLER
from platoon_nodes.scenario.yaml_file import read_yaml

VERSION = 1
TUNED_VERSION = 2  # a whole `controller` block, of any law
_SHIPPED = "_gains.yaml"


@dataclass(frozen=True)
class GainsFile:
    """Gains for any vehicle, and those of single vehicles. Either may be empty."""

    common: Mapping[str, object]
    vehicles: dict[int, dict[str, float]]
    chosen: Sequence[str] = GAINS  # what the design or the tuning chose

    def of(self, index: int) -> Mapping[str, object]:
        """The gains of one vehicle."""
        return self.vehicles.get(index, self.common)

    def beside(self, keys: dict[str, object]) -> dict[str, object]:
        """The keys of the block that names this file, ready to go over the file's."""
        law = {"type": PROTOCOL, **self.common}
        for key in keys.keys() & {"type", *CODE_KEYS}:
            if keys[key] != law.get(key):
                name = law.get("class") or law.get("function") or law["type"]
                raise Invalid(f"the file is for {name}, and the `{key}` beside it is {keys[key]}")
        with at("parameters"):
            parameters = mapping(keys.get("parameters"))
        if self.chosen and all(name in keys or name in parameters for name in self.chosen):
            raise Invalid("the keys beside it override every gain in the file; remove them")
        if "parameters" in law and "parameters" in keys:
            return keys | {"parameters": mapping(law["parameters"]) | parameters}
        return keys


def find_gains(name: object, folders: Sequence[Path]) -> Path:
    """A file, or else shipped gains by their name."""
    shipped = {path.name.removesuffix(_SHIPPED): path for path in CONFIG.glob(f"*{_SHIPPED}")}
    try:
        return find_file(name, folders)
    except Invalid as error:
        if path := shipped.get(text(name)):
            return path
        raise Invalid(f"{error.msg}; the shipped gains are {', '.join(sorted(shipped))}") from None


def check_constant(law: str, name: str, value: object) -> float:
    """Take a number for a law's constant, in the range that a scenario's `controller` has."""
    return Number()(CONTROLLER.forms[law].keys[name].check(value))


def _gains(block: Mapping[str, object]) -> dict[str, float]:
    gains = {}
    for name in GAINS:
        if name not in block:
            raise Invalid(f"the key {name!r} is missing; a gains file holds {', '.join(GAINS)}")
        with at(name):
            gains[name] = check_constant(PROTOCOL, name, block[name])
    return gains


def _tuned(document: dict[str, object], path: Path) -> GainsFile:
    with at("controller"):
        if not document["controller"]:
            raise Invalid("expected a law's type and constants")
        checked = dict(CONTROLLER(document["controller"]))
        if checked.pop("gains", None):
            raise Invalid("a gains file cannot name another", ["gains"])
        block = {key: value for key, value in checked.items() if value is not None}
        if "file" in block:
            with at("file"):
                block["file"] = str(find_file(block["file"], [path.parent]))
    with at("tuned"):
        return GainsFile(block, {}, listing(text)(document.get("tuned")))


def read_gains(path: Path) -> GainsFile:
    """The gains in a file. Its other keys, such as the certificate, are for people to read."""
    try:
        document = mapping(read_yaml(path))
        with at("version"):
            version(TUNED_VERSION)(document.get("version", VERSION))
        if "controller" in document:
            return _tuned(document, path)
        vehicles = {}
        with at("vehicles"):
            for key, block in mapping(document.get("vehicles")).items():
                with at(key):
                    vehicles[vehicle_index(key)] = _gains({**document, **mapping(block)})
        has_common = not vehicles or all(name in document for name in GAINS)
        return GainsFile(_gains(document) if has_common else {}, vehicles)
    except Invalid as error:
        raise InputError(f"{path}: {error}") from None


@cache
def shipped_gains() -> dict[str, float]:
    """The protocol's gains where a scenario gives none."""
    return _gains(read_gains(CONFIG / "gains.yaml").common)
