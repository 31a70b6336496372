"""A beacon's flag: whether its sender is held back from its law, and any facts about its brakes.

With no facts it is 0 or 1. With them it is 2⁴¹ + 2²¹·braking + 2·loss + held, where `braking` is
in mm/s² and `loss` in mm/s. A double holds that exactly, so it travels as any flag does.
"""

import math

from platoon_nodes.core.columns import shared

_WITH_FACTS, _FIELD, _MILLI = 2.0**41, 2.0**20, 1e-3


@shared
def pack_facts(loss: float, braking: float) -> float:
    """The flag of a sender that is not held, with both facts rounded up. 0 if they do not fit."""
    lost, hardest = math.ceil(loss / _MILLI), math.ceil(braking / _MILLI)
    return _WITH_FACTS + 2.0 * (_FIELD * hardest + lost) if max(lost, hardest) < _FIELD else 0.0


@shared
def has_facts(flag: float) -> bool:
    """Whether `facts_of` can read this flag."""
    return _WITH_FACTS <= flag < 2.0 * _WITH_FACTS


@shared
def facts_of(flag: float) -> tuple[float, float]:
    """The most speed in m/s that the sender loses within its dead time, and its braking by then."""
    both = int(flag - _WITH_FACTS) // 2
    return both % int(_FIELD) * _MILLI, both // int(_FIELD) * _MILLI


@shared
def is_held(flag: float) -> bool:
    """Whether the sender has fallen back, or something else keeps it from its law."""
    return int(flag) % 2 == 1 if has_facts(flag) else flag != 0.0
