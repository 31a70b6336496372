"""The linear model of a platoon, and its answer to a leader that swings.

With q a delay of one period, each follower's command U obeys

    U[i] = own·U[i] + Σ others[k]·U[i+k] + led·U[0]

Working from the tail, that becomes U[i] = Σ passed[k]·U[i−k] + direct·U[0], for k from 1 on.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from platoon_nodes.analysis.frequency.ages import Ages, LinkAges, link_ages
from platoon_nodes.analysis.frequency.body import Body, body_probe
from platoon_nodes.analysis.frequency.fit import Filter
from platoon_nodes.analysis.frequency.hardware import (
    DRIVE,
    Corner,
    Radar,
    as_braking,
    brake_cases,
    check_in_sight,
    has_brakes,
    radars,
)
from platoon_nodes.analysis.frequency.steering import (
    SENSED,
    Probes,
    Steering,
    find_rest,
    probe_laws,
)
from platoon_nodes.onboard.topology import AHEAD, AT_THE_FRONT, LEADER, PREDECESSOR
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.variants import with_keys

# Stands for 0 Hz, where a position's gain has no value. A slower mode counts as not dying out.
LOWEST = 1e-6  # Hz
_NO_LIMITS = {"acceleration_limits": None, "power": None}


class Frequencies:
    """Any frequencies in Hz, up to half the sampling rate. `delay` is q, a delay of one period."""

    def __init__(self, hertz: np.ndarray, period: float) -> None:
        self.hertz, self.period = hertz, period
        self._angles = 2 * np.pi * period * hertz
        self.delay = np.exp(-1j * self._angles)
        self._first_powers = np.array([np.ones(len(hertz)), self.delay])
        self._delayed = {0: self._first_powers[0], 1: self.delay}
        self.difference = -np.expm1(-1j * self._angles)  # 1 − q, with all its digits

    def delayed(self, steps: int) -> np.ndarray:
        if steps not in self._delayed:
            self._delayed[steps] = np.exp(-1j * steps * self._angles)
        return self._delayed[steps]

    def polynomial(self, coefficients: np.ndarray) -> np.ndarray:
        """Σ c[…, k]·qᵏ, with the frequency in place of the last axis."""
        if (count := coefficients.shape[-1]) <= len(self._first_powers):
            return coefficients @ self._first_powers[:count]
        powers = np.flatnonzero(coefficients.reshape(-1, count).any(axis=0))
        values: np.ndarray = coefficients[..., powers] @ np.exp(
            -1j * np.outer(powers, self._angles)
        )
        return values

    def integral(self) -> np.ndarray:
        """From a speed that is a true sine to its position."""
        return self.period / (1j * self._angles)


class EvenFrequencies(Frequencies):
    """The frequencies of a Fourier transform over `steps`, for an impulse response."""

    def __init__(self, steps: int, period: float) -> None:
        super().__init__(np.maximum(np.fft.rfftfreq(steps, period), LOWEST), period)
        self._steps = steps

    def polynomial(self, coefficients: np.ndarray) -> np.ndarray:
        if not 4 < coefficients.shape[-1] <= self._steps:
            return super().polynomial(coefficients)
        values = np.fft.rfft(coefficients, self._steps)
        values[..., :1] = Frequencies(self.hertz[:1], self.period).polynomial(coefficients)
        return values

    def integral(self) -> np.ndarray:
        """Of a speed that is linear between steps."""
        return 0.5 * self.period * (1 + self.delay) / self.difference


@dataclass(frozen=True)
class Follower:
    """One follower's model. Equal ones among equal neighbours are worked out only once."""

    steering: Steering
    ages: tuple[Ages, ...]  # of the steering's links
    body: Body
    ahead: Body | None  # None for a leader that follows its profile exactly
    offsets: tuple[int, ...]  # of the links' senders, with AT_THE_FRONT for the leader's link
    senders: tuple[Body | None, ...]
    radar: Radar | None


class Terms(NamedTuple):
    """One follower's equation, over the frequencies."""

    own: np.ndarray
    others: dict[int, np.ndarray]  # by offset. The predecessor is always there
    led: np.ndarray | None
    # Times 1 − own, this is the characteristic polynomial of the vehicle's own loop.
    poles: np.ndarray
    speed: np.ndarray  # for a unit of its command
    speed_ahead: np.ndarray


class Hop(NamedTuple):
    """One follower's equation, with all the vehicles behind it solved for."""

    terms: Terms
    loop: np.ndarray  # 1 − own, with all the vehicles behind it in the loop
    passed: dict[int, np.ndarray]  # by how many places ahead
    direct: np.ndarray | None
    echoed: dict[int, np.ndarray]  # what it takes of a push on the vehicle so many places behind
    swings: dict[int, np.ndarray]  # `passed`, from speed to speed


def _gains(model: Filter, at: Frequencies) -> np.ndarray:
    gains: np.ndarray = at.polynomial(model.numerators) / at.polynomial(model.denominator)
    return gains


def _motion(body: Body | None, at: Frequencies) -> tuple[np.ndarray, np.ndarray]:
    """What the vehicle senses and sends (HEARD) for a unit of command, and its open-loop poles."""
    q = at.delay
    if body is None:  # a unit of speed; its beacon holds the acceleration of the coming period
        measured = at.difference / at.period
        return np.array([at.integral(), np.ones(len(q)), measured / q, measured]), q
    command = body.gain * at.delayed(body.dead_steps)
    (driven, dragged), (carried, coasted) = _gains(body.speed, at), _gains(body.distance, at)
    slowing = at.difference - q * dragged
    speed = q * driven * command / slowing
    position = q * (carried * command + coasted * speed) / at.difference
    announced = np.ones(len(q)) if body.leads else q
    measured = speed * at.difference / at.period
    return np.array([position, speed, announced, measured]), at.difference * slowing


Bodies = list[Body | None]  # from the leader on


def _senders(bodies: Bodies, index: int, offsets: tuple[int, ...]) -> tuple[Body | None, ...]:
    return tuple(bodies[0 if offset == AT_THE_FRONT else index + offset] for offset in offsets)


@dataclass(frozen=True)
class Model:
    """A platoon in cruise, as the linear models of its laws, bodies and links.

    Its equations are those of the drive. `cases` has a model for the brakes too.
    """

    cruise: Scenario
    ages: LinkAges
    bodies: Bodies
    braking: dict[str, Bodies]  # in each case of the brakes
    followers: list[Follower]
    offsets: np.ndarray  # m, by which each vehicle cruises ahead of its place
    probes: Probes

    def cases(self) -> dict[str, "Model"]:
        """Each linear case by its name. With no `brakes` there is only the drive."""
        found = {DRIVE: self}
        for name, bodies in self.braking.items():
            followers = [
                replace(x, body=body, ahead=bodies[i - 1], senders=_senders(bodies, i, x.offsets))
                for i, x in enumerate(self.followers, 1)
                if (body := bodies[i])
            ]
            found[name] = replace(self, bodies=bodies, braking={}, followers=followers)
        return found

    def terms(self, at: Frequencies) -> list[Terms]:
        """Each follower's equation."""
        motion = cache(lambda body: _motion(body, at))
        estimated = cache(lambda ages: at.polynomial(ages.response))
        polynomial = cache(lambda radar: at.polynomial(np.array([radar.late, radar.advanced])))

        @cache
        def of(follower: Follower) -> Terms:
            law = follower.steering
            gains = _gains(law.command, at)
            position, speed, gap, closing = gains[: len(SENSED)]
            if radar := follower.radar:
                late, advanced = polynomial(radar)
                gap, closing = gap * late, closing * late + gap * advanced
            (own, poles), (ahead, _) = motion(follower.body), motion(follower.ahead)
            others = {AHEAD: gap * ahead[0] + closing * ahead[1]}
            by_link = gains[len(SENSED) :].reshape(-1, law.heard, len(at.hertz))
            links = zip(follower.offsets, follower.senders, follower.ages, by_link, strict=True)
            for offset, sender, ages, gain in links:
                if gain.any() and not ages.is_silent:
                    estimate = (estimated(ages)[: law.heard] * motion(sender)[0]).sum(axis=1)
                    others[offset] = others.get(offset, 0.0) + (gain * estimate).sum(axis=0)
            return Terms(
                own=(position - gap) * own[0] + (speed - closing) * own[1],
                led=others.pop(AT_THE_FRONT, None),
                others=others,
                poles=poles * at.polynomial(law.command.denominator),
                speed=own[1],
                speed_ahead=ahead[1],
            )

        return [of(follower) for follower in self.followers]

    def hops_from_the_tail(self, at: Frequencies) -> Iterator[Hop]:
        """Gaussian elimination of a banded matrix, keeping only as many rows as a link spans."""
        every = self.terms(at)
        speeds = [every[0].speed_ahead, *(terms.speed for terms in every)]
        behind: deque[Hop] = deque(maxlen=max(max(1, *terms.others) for terms in every))
        for index, terms in reversed([*enumerate(every, 1)]):
            row, led, echoed = {**terms.others, 0: terms.own}, terms.led, {}
            while (offset := max(row)) > 0:
                weight, hop = row.pop(offset), behind[offset - 1]
                echoed[offset] = weight / hop.loop
                for places, gain in hop.passed.items():
                    row[offset - places] = row.get(offset - places, 0.0) + weight * gain
                if hop.direct is not None:
                    led = weight * hop.direct + (0.0 if led is None else led)
            loop = 1 - row.pop(0)
            passed = {-offset: weight / loop for offset, weight in row.items()}
            swings = {k: gain * terms.speed / speeds[index - k] for k, gain in passed.items()}
            behind.appendleft(
                Hop(terms, loop, passed, None if led is None else led / loop, echoed, swings)
            )
            yield behind[0]

    def with_laws(self, cruise: Scenario) -> "Model":
        """For a cruise that differs from this one's only in its laws."""
        return _assemble(cruise, self.ages, self.bodies, self.braking)

    def with_gains(self, cruise: Scenario, *, is_rough: bool = False) -> "Model":
        """As `with_laws` but quicker, for those constants of the own law that move no gap.

        One that `is_rough` takes vehicles that cruise at their places to stay there.
        """
        probes = self.probes.with_gains(cruise)
        offsets = self.offsets if is_rough and not self.offsets.any() else find_rest(probes)
        laws = probe_laws(probes, offsets, True, [x.steering for x in self.followers])
        followers = [replace(x, steering=law) for x, law in zip(self.followers, laws, strict=True)]
        return replace(self, cruise=cruise, followers=followers, offsets=offsets, probes=probes)

    def with_vehicles(self, cruise: Scenario) -> "Model":
        """For a cruise that differs from this one's in its bodies and laws."""
        bodies = _bodies(cruise)
        return _assemble(cruise, self.ages, bodies, _braking(cruise, bodies))

    def with_delay(self, steps: int) -> "Model":
        """With every beacon this many periods later."""
        later = cache(lambda ages: ages.later(steps))
        return replace(self, ages={end: later(x) for end, x in self.ages.items()}).with_laws(
            self.cruise
        )


def _bodies(cruise: Scenario) -> Bodies:
    known: dict[str, Body] = {}
    probe = body_probe(cruise)
    bodies = [probe(0) if cruise.leader_is_vehicle else None]
    for index, block in enumerate(cruise.vehicles[1:], 1):
        kind = repr({**block, "controller": None})
        if kind not in known:
            known[kind] = probe(index)
        bodies.append(known[kind])
    return bodies


def _braking(cruise: Scenario, drives: Bodies) -> dict[str, Bodies]:
    known: dict[tuple[Body, Corner], Body] = {}
    is_braked = has_brakes(cruise)

    def braking(index: int, drive: Body | None, brakes: Corner) -> Body | None:
        if drive is None or not is_braked[index]:
            return drive
        if (drive, brakes) not in known:
            keys = as_braking(cruise.vehicles[index], brakes)
            body = body_probe(with_keys(cruise, keys | _NO_LIMITS))(index)
            known[drive, brakes] = replace(body, gain=brakes.gain, holding=drive.holding)
        return known[drive, brakes]

    return {
        name: [braking(index, drive, corners[index]) for index, drive in enumerate(drives)]
        for name, corners in brake_cases(cruise).items()
    }


def _assemble(
    cruise: Scenario,
    ages: LinkAges,
    bodies: Bodies,
    braking: dict[str, Bodies],
    is_known: bool = True,
) -> Model:
    # Vehicle 1 hears the leader on the link from its predecessor.
    heard = [
        {x: ages.get((index, x)) or ages[index, PREDECESSOR] for x in cruise.senders_read(index)}
        for index in range(1, cruise.count + 1)
    ]
    probes = Probes(cruise, heard, [body.holding if body else 0.0 for body in bodies])
    laws = probe_laws(probes, offsets := find_rest(probes), is_known)
    followers, seen = [], radars(cruise)
    for index, (law, own, body) in enumerate(zip(laws, heard, bodies[1:], strict=True), 1):
        assert body is not None
        senders = probes.senders[index - 1].items()
        places = tuple(AT_THE_FRONT if link == LEADER else j - index for link, j in senders)
        parts = body, bodies[index - 1], places, _senders(bodies, index, places), seen[index - 1]
        followers.append(Follower(law, tuple(own.values()), *parts))
    return Model(cruise, ages, bodies, braking, followers, offsets, probes)


def linearise(cruise: Scenario) -> Model:
    """Measure the model of a scenario that `cruising` has given."""
    ages, bodies = link_ages(cruise), _bodies(cruise)
    model = _assemble(cruise, ages, bodies, _braking(cruise, bodies), is_known=False)
    check_in_sight(cruise, model.offsets)
    return model
