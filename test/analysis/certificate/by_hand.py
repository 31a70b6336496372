"""An overdamped follower with no coupling, whose worst cases have closed forms.

Its error obeys e'' + kv0·e' + kp0·e = d. The impulse response h rises once and decays, and h' falls
once and then rises to 0, so each L1 norm is a sum of turning values.
"""

import math

from platoon_nodes import load_scenario
from platoon_nodes.analysis.certificate.certify import certify

KP0 = 0.5
KV0 = KP0 / math.tan(math.radians(15))  # so that the command lies along a side of the polygon
LONE = {"kp0": KP0, "kv0": KV0, "kv": 0, "kp1": 0}
SLOW, FAST = ((-KV0 + sign * math.sqrt(KV0**2 - 4 * KP0)) / 2 for sign in (1, -1))
TURN = math.log(FAST / SLOW) / (SLOW - FAST)  # s, where h is greatest; h' is least at twice that


def impulse(time, order=0):
    slow, fast = (pole**order * math.exp(pole * time) for pole in (SLOW, FAST))
    return (slow - fast) / (SLOW - FAST)


# Per m/s² of disturbance.
POSITION = 1 / KP0
SPEED = 2 * impulse(TURN)
COMMAND = 1 - 2 * impulse(2 * TURN, 1)


def lone(changes=(), count=1):
    """Followers at 20 m/s, under a period so short that control is nearly continuous."""
    platoon = {"count": count, "spacing": 100, "controller": LONE}
    return load_scenario({"duration": 4, "period": 0.002, "platoon": platoon}, changes)


def proved(changes=(), count=1, *, disturbance=1.0, leader_acceleration=0.0, **options):
    """With a stated leader, the bounds are always those for any length."""
    stated = {"disturbance": disturbance, "leader_acceleration": leader_acceleration}
    return certify(lone(changes, count), **stated, **options)
