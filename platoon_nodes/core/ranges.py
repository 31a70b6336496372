"""The range of a command's numeric options."""

from platoon_nodes.core.errors import InputError

LARGEST = 1e4  # of any option


def check_range(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        flag = "--" + name.replace("_", "-")
        raise InputError(f"{flag}: expected a number from {low:g} to {high:g}, not {value}")
