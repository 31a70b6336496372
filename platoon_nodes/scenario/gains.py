"""Reading the gains files that `platoon design` writes."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from voluptuous import Invalid

from platoon_nodes.control.laws import GAINS
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import CONFIG
from platoon_nodes.scenario.fields import at, mapping, whole
from platoon_nodes.scenario.schema import GAIN_RANGES, MAX_FOLLOWERS, version
from platoon_nodes.scenario.yaml_file import parse_yaml, read_text

VERSION = 1


@dataclass(frozen=True)
class GainsFile:
    """Gains for any vehicle, and those of single vehicles. Either may be empty."""

    common: dict[str, float]
    vehicles: dict[int, dict[str, float]]

    def of(self, index: int) -> dict[str, float]:
        return self.vehicles.get(index, self.common)


def vehicle_index(key: Any) -> int:
    """A vehicle's number as a key, which JSON can only give as text."""
    is_digits = isinstance(key, str) and key.isascii() and key.isdigit() and len(key) < 10
    index: int = whole(0, MAX_FOLLOWERS)(int(key) if is_digits else key)
    return index


def _gains(block: dict[str, Any]) -> dict[str, float]:
    gains = {}
    for name in GAINS:
        if name not in block:
            raise Invalid(f"the key {name!r} is missing; a gains file holds {', '.join(GAINS)}")
        with at(name):
            gains[name] = GAIN_RANGES[name](block[name])
    return gains


def read_gains(path: Path) -> GainsFile:
    """Keys beside the gains, such as the certificate, are a record for people and are not read."""
    try:
        document = mapping(parse_yaml(read_text(path), str(path)))
        with at("version"):
            version(VERSION)(document.get("version", VERSION))
        vehicles = {}
        with at("vehicles"):
            for key, block in mapping(document.get("vehicles")).items():
                with at(key):
                    vehicles[vehicle_index(key)] = _gains({**document, **mapping(block)})
        has_common = not vehicles or all(name in document for name in GAINS)
        return GainsFile(_gains(document) if has_common else {}, vehicles)
    except Invalid as error:
        where = "".join(f"{key}: " for key in [".".join(map(str, error.path))] if key)
        raise InputError(f"{path}: {where}{error.msg}") from None


@cache
def shipped_gains() -> dict[str, float]:
    return read_gains(CONFIG / "gains.yaml").common
