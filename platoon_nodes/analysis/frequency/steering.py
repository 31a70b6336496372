"""Each follower's law as a black box: the shared step, run for that vehicle alone."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from platoon_nodes.analysis.frequency.ages import Ages
from platoon_nodes.analysis.frequency.fit import (
    Filter,
    NotLinear,
    explains,
    identify,
    refit,
    restorer,
)
from platoon_nodes.core.columns import FAR_LINKS, Pool, filled
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.settings import One, of_vehicle, part, with_named
from platoon_nodes.onboard.actuator import CommandLimits
from platoon_nodes.onboard.control.laws import (
    CONSTANT_NAMES,
    LAWS,
    MEASURED_ACCELERATIONS,
    USERS_LAW,
)
from platoon_nodes.onboard.control.plugins import PythonLaws
from platoon_nodes.onboard.settings import SpanSettings, controller_columns
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.step import step_vehicles
from platoon_nodes.onboard.topology import FOLLOWER, LEADER
from platoon_nodes.scenario.layout.controllers import controller_settings, settings_of
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Controller

SENSED = ("position", "speed", "gap", "relative_speed")
HEARD = ("position", "speed", "acceleration", "measured_acceleration")
_UNLIMITED: CommandLimits[One] = {
    "min_acceleration": -np.inf,
    "max_acceleration": np.inf,
    "jerk_limit": np.inf,
}
# The keys that no law reads, except through the command that holds the speed.
_UNSEEN = dict.fromkeys(
    (
        *("lag", "dead_time", "brakes", "radar", "acceleration_limits", "jerk_limit", "power"),
        *("mass", "height", "drag", "rolling_resistance", "resistance_compensation"),
    )
)
# A user's code may remember much more than a built-in law does.
_USERS_STEPS, _STEPS_AN_INPUT, _USERS_CHECK = 600, 42, 40
_AT_REST = 1e-6  # m/s²
_INTEGRATES = 1e-6
_NUDGE, _LONGEST_MOVE = 1e-3, 5.0  # m


@dataclass(frozen=True, eq=False)
class Steering:
    """A law. Its inputs are SENSED, and then the first `heard` of HEARD for each of `links`."""

    command: Filter
    links: tuple[str, ...]
    heard: int

    @property
    def stiffness(self) -> float:
        """The steady command, in m/s², for each m that it alone falls back. It may be infinite."""
        position, _, gap, _ = self.command.numerators[: len(SENSED)].sum(axis=1)
        leak = self.command.denominator.sum()
        return float((gap - position) / leak) if abs(leak) > _INTEGRATES else np.inf


class _Law:
    """One vehicle's controller among neighbours that cruise.

    `offsets` say how far ahead of their places the vehicles `near` are: it, its predecessor, and
    the sender of each of its links.
    """

    def __init__(self, platoon: "Probes", index: int) -> None:
        cruise, pool, ages = platoon.cruise, Pool(), platoon.heard[index - 1]
        self.index, self.period_ns, self.holding = index, cruise.period_ns, platoon.holding[index]
        self.block, self.has_follower = cruise.vehicles[index]["controller"], index < cruise.count
        self.links, self.speed = tuple(ages), float(cruise.leader.speed(0.0))
        senders, reads = platoon.senders[index - 1], LAWS[self.block["type"]].reads
        self.near = [index, index - 1, *senders.values()]
        self.heard = HEARD if MEASURED_ACCELERATIONS in reads else HEARD[:-1]
        settings = with_named(settings_of(platoon.settings, index), _UNLIMITED)
        v = filled(Controllers, 1, controller_columns(settings, 3, pool))
        v.uses_estimates, v.command[1] = 0, self.holding
        places = platoon.places - platoon.places[index]
        rest = [0.0, self.speed, places[index - 1] - v.length_ahead[1], 0.0]
        self.shifts = np.zeros((len(self.near), len(SENSED) + len(self.heard) * len(ages)))
        self.shifts[:2, : len(SENSED)] = [[1, 0, -1, 0], [0, 0, 1, 0]]
        for row, (name, link) in enumerate(ages.items(), 2):
            sender, self.shifts[row, len(rest)] = senders[name], 1
            unpredicted = link.mean - link.response[0, 1].sum()
            sent = places[sender] - self.speed * unpredicted, self.speed, platoon.holding[sender], 0
            rest += sent[: len(self.heard)]
            getattr(v, name).age_ns[1] = link.mean * 1e9
        self.rest, self.pool, self.fresh = np.array(rest), pool.values, restorer(v)
        self.changed: dict[str, float] = {}
        self.moves = np.array([1, 0, 0, 0, *(1, 0, 0, 0)[: len(self.heard)] * len(ages)])

    def with_gains(self, block: Controller) -> "_Law":
        """It shares this one's columns, and leaves its constants in them."""
        law = copy(self)
        law.block = block
        law.changed = {x: by_name(block, x) for x in CONSTANT_NAMES if block.get(x) is not None}
        return law

    def commands(self, pokes: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        v, plugins = self.fresh(), None
        for name, value in self.changed.items():
            getattr(v.constants, name)[1] = value
        if self.block["type"] == USERS_LAW:
            plugins = PythonLaws()
            plugins.add(1, self.index, self.has_follower, self.block)
        inputs = [getattr(v, name) for name in SENSED]
        inputs += [getattr(getattr(v, link), name) for link in self.links for name in self.heard]
        driven = self.speed * self.period_ns / 1e9 * np.arange(len(pokes))
        rows = self.rest + offsets @ self.shifts + np.outer(driven, self.moves) + pokes
        commands = []
        for step, row in enumerate(rows.tolist()):
            for column, value in zip(inputs, row, strict=True):
                column[1] = value
            step_vehicles(v, None, step * self.period_ns, self.pool, plugins, None, None)
            commands.append(v.command[1])
        return np.array(commands)

    def excess(self, offsets: np.ndarray) -> float:
        """What it commands beyond what holds the speed."""
        steps = 8 if self.block["type"] == USERS_LAW else 1
        return float(self.commands(np.zeros((steps, len(self.rest))), offsets)[-1] - self.holding)


class Probes:
    """The followers' controllers, each made when it is first poked.

    `heard` has the links that each follower reads. `holding` has, from the leader on, the command
    that holds each vehicle's speed.
    """

    def __init__(
        self, cruise: Scenario, heard: Sequence[Mapping[str, Ages]], holding: list[float]
    ) -> None:
        places = geometry(cruise)
        self.cruise, self.heard, self.holding = cruise, heard, holding
        self.places = places.start_places
        self.senders = [cruise.senders_read(index) for index in range(1, cruise.count + 1)]
        self.settings = controller_settings(cruise, places)
        self.law = cache(lambda index: _Law(self, index))
        blocks = {id(block): block for block in cruise.vehicles}
        seen = {key: repr({**block, **_UNSEEN}) for key, block in blocks.items()}
        self._looks = [seen[id(block)] for block in cruise.vehicles]
        self.kinds = [self._kind(index) for index in range(1, cruise.count + 1)]

    def with_gains(self, cruise: Scenario) -> "Probes":
        """For a cruise in which all the drivers of a law have new constants, that move no gap."""
        probes = copy(self)
        probes.cruise = cruise
        probes.law = cache(lambda i: self.law(i).with_gains(cruise.vehicles[i]["controller"]))
        return probes

    def is_users(self, index: int) -> bool:
        return self.cruise.vehicles[index]["controller"]["type"] == USERS_LAW

    def _kind(self, index: int) -> Hashable:
        """A built-in law has one model wherever this, and the gaps beside it, are the same."""
        looks, ages = self._looks, self.heard[index - 1]
        kind: list[Hashable] = [looks[index], looks[index - 1], self.holding[index - 1]]
        kind += [self.holding[j] for j in (index, *self.senders[index - 1].values())]
        for name, link in ages.items():
            kind += [name, link.mean if link.prediction == "none" else None]
        if FOLLOWER in ages:
            kind.append(looks[index + 1])
        spans = {LEADER: "to_leader", **{link: f"{link}.span" for link in FAR_LINKS}}
        for span in (spans[link] for link in ages if link in spans):
            wanted = of_vehicle(part(SpanSettings[np.ndarray], self.settings, span), index)
            kind += [index == 1, wanted["headway"], wanted["drivers"]]
        return tuple(kind)


def find_rest(platoon: Probes) -> np.ndarray:
    """How far ahead of its place each vehicle cruises, from the leader on.

    Drag, or a user's law that keeps another gap than it declares, moves them. Newton's method.
    """
    kinds, count = platoon.kinds, platoon.cruise.count
    offsets = np.zeros(count + 1)
    tried = {(kind, platoon.is_users(i) and i): i for i, kind in reversed([*enumerate(kinds, 1)])}
    if all(abs(x.excess(offsets[x.near])) <= _AT_REST for x in map(platoon.law, tried.values())):
        return offsets
    laws = [platoon.law(index) for index in range(1, count + 1)]
    for _ in range(60):
        excess = np.array([law.excess(offsets[law.near]) for law in laws])
        if np.abs(excess).max() <= _AT_REST:
            return offsets
        slopes = np.zeros((count, count + 1))
        for row, law in enumerate(laws):
            for moved in set(law.near) - {0}:
                nudged = law.excess(offsets[law.near] + _NUDGE * np.equal(law.near, moved))
                slopes[row, moved] = (nudged - excess[row]) / _NUDGE
        try:
            move = np.linalg.solve(slopes[:, 1:], -excess)
        except np.linalg.LinAlgError:
            break
        offsets[1:] += move / max(np.abs(np.diff(move, prepend=0)).max() / _LONGEST_MOVE, 1.0)
    raise InputError(
        f"vehicle {np.abs(excess).argmax() + 1}'s law holds {laws[0].speed:g} m/s at no gap near "
        "the one that the scenario gives it"
    )


def _measure(law: _Law, offsets: np.ndarray, alike: Steering | None, is_quick: bool) -> Steering:
    """`alike` is a user's law as another vehicle has it, or a built-in one under other gains."""

    def box(pokes: np.ndarray) -> np.ndarray:
        return law.commands(pokes, offsets)

    if alike and law.block["type"] == USERS_LAW:
        if explains(alike.command, box, _USERS_CHECK):
            return alike
    elif alike and (command := refit(alike.command, box)):
        return replace(alike, command=command)
    inputs = len(law.rest)
    if is_quick:
        with suppress(NotLinear):
            return Steering(identify(box, inputs, 4 * (inputs + 1)), law.links, len(law.heard))
    try:
        steps = max(_USERS_STEPS, _STEPS_AN_INPUT * (inputs + 1))
        return Steering(identify(box, inputs, steps), law.links, len(law.heard))
    except NotLinear as error:
        raise error.of(law.index, "law") from None


def probe_laws(
    platoon: Probes, offsets: np.ndarray, is_known: bool, before: Sequence[Steering] = ()
) -> list[Steering]:
    """Each follower's law, with the vehicles at these offsets.

    A user's law is watched for long, in case it changes with time, unless it `is_known` from other
    constants. A built-in one is measured sooner if it is given as it was `before` under those.
    """
    known: dict[Hashable, Steering] = {}
    laws = []
    for index, (kind, senders) in enumerate(zip(platoon.kinds, platoon.senders, strict=True), 1):
        near = [index - 1, *(j for link, j in senders.items() if link != LEADER)]
        # A user's law may go by its number or by a beacon's age, so each vehicle is tried.
        is_users = platoon.is_users(index)
        key = kind if is_users else (kind, *(offsets[near] - offsets[index]).round(3).tolist())
        if is_users or key not in known:
            law = platoon.law(index)
            alike = before[index - 1] if before and not is_users else known.get(key)
            known[key] = _measure(law, offsets[law.near], alike, is_known or not is_users)
        laws.append(known[key])
    return laws
