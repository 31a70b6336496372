"""How far a steady push moves the gaps of a platoon in cruise: its answer at 0 Hz."""

import numpy as np
from scipy.linalg import solve_banded

from platoon_nodes.analysis.frequency.model import Follower, Model
from platoon_nodes.analysis.frequency.steering import SENSED
from platoon_nodes.onboard.control.laws import PROTOCOL
from platoon_nodes.onboard.topology import AHEAD, AT_THE_FRONT

PUSH = 0.1  # m/s², as from a slope of 1%
_ROUNDS = 200
_SETTLED = 1e-4  # of the greatest change of a gap


def _at_rest(
    follower: Follower, index: int, commands: np.ndarray
) -> tuple[dict[int, float], float]:
    """A law's steady pulls in 1/s², by offset, and towards its own place at the offset 0.

    With them comes what they must command, given each vehicle's extra command.
    """
    law = follower.steering
    gains = law.command.numerators.sum(axis=1)
    position, _, gap, _ = gains[: len(SENSED)]
    pulls, needed = {AHEAD: gap}, law.command.denominator.sum() * commands[index]
    by_link = gains[len(SENSED) :].reshape(-1, law.heard)
    for offset, ages, gain in zip(follower.offsets, follower.ages, by_link, strict=True):
        # The leader is not pushed, so its place is as good as a place on the road.
        if offset != AT_THE_FRONT:
            on_position, _, on_command, _ = gain @ ages.response[: law.heard].sum(axis=-1)
            pulls[offset] = pulls.get(offset, 0.0) + on_position
            needed -= on_command * commands[index + offset]
    return {**pulls, 0: gap - position - sum(pulls.values())}, needed


def gap_drifts(model: Model, pushed: np.ndarray) -> np.ndarray:
    """The lasting change of each follower's gap, in m, while PUSH holds back these vehicles.

    The platoon must be stable. The protocol's pull on a neighbour levels off as tanh(kp2·x), so
    it is weakened to its secant until the gaps settle. Every other law is taken as linear.
    """
    commands = np.zeros(len(model.followers) + 2)
    commands[pushed] = [PUSH / model.followers[index - 1].body.gain for index in pushed]
    rows, needed = zip(
        *(_at_rest(x, i, commands) for i, x in enumerate(model.followers, 1)), strict=True
    )
    reach = max(abs(offset) for row in rows for offset in row)
    offsets = range(reach, -reach - 1, -1)  # as the bands lie
    linear = np.array([[row.get(offset, 0.0) for row in rows] for offset in offsets])
    laws = [vehicle["controller"] for vehicle in model.cruise.vehicles[1:]]
    kp2 = np.array([law["kp2"] if law["type"] == PROTOCOL else 0.0 for law in laws])
    drifts = np.zeros(len(rows))
    columns = (np.arange(len(rows)) - np.c_[offsets]) % len(rows)
    for _ in range(_ROUNDS):
        bends, pulls = np.abs(kp2 * [np.roll(drifts, -1), drifts]).clip(1e-9), linear.copy()
        pulls[[reach - 1, reach + 1]] *= np.tanh(bends) / bends
        bands = -np.take_along_axis(pulls, columns, axis=1)
        bands[reach] = pulls.sum(axis=0)
        last, drifts = drifts, np.diff(solve_banded((reach, reach), bands, needed), prepend=0.0)
        if not kp2.any() or np.abs(drifts - last).max() <= _SETTLED * np.abs(drifts).max():
            break
    return drifts
