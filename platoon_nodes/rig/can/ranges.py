"""Refusing a signal whose range cannot carry its quantity. Real DBCs often declare wrong ones."""

from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.can.field import Field
from platoon_nodes.rig.can.quantities import BOTH_SIGNS, NEGATIVE, POSITIVE

_PLACEHOLDER = (0, 1)  # what DBC editors write for a new signal
_LEAST_DOUBTFUL_CAPACITY = 100  # in the DBC's unit


def check_range(
    field: Field, quantity: str, name: str, *, is_negated: bool, is_range_given: bool
) -> None:
    """A range that the scenario gives is taken at its word, unless it rules out braking."""
    low, high = field.limits
    other_sign = f"negate: {str(not is_negated).lower()}"
    if quantity in ("command", "brake") and low >= 0:
        raise InputError(
            f"{name} cannot be negative, so it could never slow the vehicle. "
            f"If it is a deceleration, set {other_sign}{_wider(field)}"
        )
    if is_range_given:
        return
    lost = None
    if quantity in BOTH_SIGNS | NEGATIVE and low >= 0:
        lost = "negative"
    elif quantity in BOTH_SIGNS | POSITIVE and high <= 0:
        lost = "positive"
    if lost:
        remedy = (
            "Map a signal that has both signs" if quantity in BOTH_SIGNS else f"Set {other_sign}"
        )
        raise InputError(
            f"{name} cannot carry a {lost} {quantity}, so the ECU would be sent a wrong one. "
            f"{remedy}{_wider(field)}. If the ECU does expect that, repeat the range in `range`"
        )
    is_placeholder = (field.signal.minimum, field.signal.maximum) == _PLACEHOLDER
    is_flag = quantity.endswith("_present")
    if is_placeholder and not is_flag and field.capacity[1] >= _LEAST_DOUBTFUL_CAPACITY:
        raise InputError(
            f"{name} would be cut off at 1, which looks like a range that was never filled in"
            f"{_wider(field)}"
        )


def _wider(field: Field) -> str:
    """Advice for where the bits hold more than the DBC declares."""
    minimum, maximum = field.signal.minimum, field.signal.maximum
    low, high = field.capacity
    if minimum is None or maximum is None or (minimum <= low and high <= maximum):
        return ""
    return (
        f". The DBC declares [{minimum:g}, {maximum:g}]; if that is wrong, give the true range, "
        f"as in {{signal: ..., range: [{low:g}, {high:g}]}}"
    )
