"""How far a steady push moves the gaps of a platoon in cruise: its answer at 0 Hz."""

import numpy as np
from scipy.linalg import solve_banded

from platoon_nodes.analysis.frequency.model import Follower, Model
from platoon_nodes.analysis.frequency.steering import HEARD, SENSED
from platoon_nodes.onboard.control.laws import PROTOCOL
from platoon_nodes.onboard.topology import FOLLOWER, LEADER, LINKS, PREDECESSOR

PUSH = 0.1  # m/s², as from a slope of 1%
_ROUNDS = 200
_SETTLED = 1e-4  # of the greatest change of a gap


def _at_rest(follower: Follower, ahead: float, own: float, behind: float) -> list[float]:
    """A law's steady pulls towards its predecessor, its follower and its place, in 1/s².

    The last number is what they must command, given the extra commands of the three vehicles.
    """
    law = follower.steering
    gains = law.command.numerators.sum(axis=1)
    position, _, gap, _ = gains[: len(SENSED)]
    pulls = dict.fromkeys(LINKS, 0.0) | {PREDECESSOR: gap}
    fed = {PREDECESSOR: ahead, FOLLOWER: behind, LEADER: 0.0}
    needed = law.command.denominator.sum() * own
    by_link = gains[len(SENSED) :].reshape(-1, len(HEARD))
    for name, ages, gain in zip(law.links, follower.ages, by_link, strict=True):
        on_position, _, on_command = gain @ ages.response.sum(axis=-1)
        pulls[name] += on_position
        needed -= on_command * fed[name]
    # The leader is not pushed, so its place is as good as a place on the road.
    anchor = gap - position - pulls[PREDECESSOR] - pulls[FOLLOWER]
    return [pulls[PREDECESSOR], pulls[FOLLOWER], anchor, needed]


def gap_drifts(model: Model, pushed: np.ndarray) -> np.ndarray:
    """The lasting change of each follower's gap, in m, while PUSH holds back these vehicles.

    The platoon must be stable. The protocol's pull on a neighbour levels off as tanh(kp2·x), so
    it is weakened to its secant until the gaps settle. Every other law is taken as linear.
    """
    commands = np.zeros(len(model.followers) + 2)
    commands[pushed] = [PUSH / model.followers[index - 1].body.gain for index in pushed]
    rows = [_at_rest(x, *commands[row : row + 3]) for row, x in enumerate(model.followers)]
    ahead, behind, anchor, needed = np.array(rows).T
    laws = [vehicle["controller"] for vehicle in model.cruise.vehicles[1:]]
    kp2 = np.array([law["kp2"] if law["type"] == PROTOCOL else 0.0 for law in laws])
    drifts = np.zeros(len(rows))
    for _ in range(_ROUNDS):
        bends = np.abs(kp2 * [drifts, np.roll(drifts, -1)]).clip(1e-9)
        front, back = np.tanh(bends) / bends * [ahead, behind]
        bands = [np.roll(-back, 1), front + back + anchor, np.roll(-front, -1)]
        last, drifts = drifts, np.diff(solve_banded((1, 1), bands, needed), prepend=0.0)
        if np.abs(drifts - last).max() <= _SETTLED * np.abs(drifts).max():
            break
    return drifts
