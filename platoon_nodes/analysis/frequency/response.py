"""Stability and gains of a linear platoon, on frequencies that crowd where its answer turns fast.

Stability is Nyquist's test on the characteristic polynomial of the whole platoon: in the delay q,
it has no root on or in the unit circle just where its phase makes no net turn from 0 Hz to half the
sampling rate. That takes any dead time or length of platoon, where eigenvalues lose their digits.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add, truediv
from typing import NamedTuple

import numpy as np

from platoon_nodes.analysis.frequency.model import LOWEST, EvenFrequencies, Frequencies, Hop, Model

SLOWEST_WAVE = 1e-3  # Hz
FASTEST_WAVE = 2.0  # Hz, unless a vehicle's loop is faster
NO_GROWTH = 1 + 1e-5  # a gain, with room for rounding
NO_GROWTH_LINF = 1 + 1e-3

_PER_DECADE = 60
_PHASE_STEP = 0.3  # rad between neighbouring frequencies
_PLAIN_STEP = 1.0  # rad, at which the turns can still be counted
_GAIN_STEP = 0.15  # of the logarithm
_ROUNDS = 14
_MOST_VALUES = 3_000_000  # followers times frequencies
_LOOP_ACTS = 0.3
_RESONANT = 3.0  # a gain from the leader whose peak may be sharp


class _Curves(NamedTuple):
    """Each is indexed [follower − 1, frequency]."""

    phase: np.ndarray  # of the follower's factor in the platoon's characteristic polynomial
    own_phase: np.ndarray  # the same with its neighbours held in cruise
    loop_gain: np.ndarray
    sensitivity: np.ndarray
    hop: np.ndarray
    inner: np.ndarray


def _sensitivities(hops: Sequence[Hop]) -> Iterator[np.ndarray]:
    """Each follower's answer to a push on its own command: the diagonal of the matrix's inverse.

    Takahashi's recurrence finds it from the entries within the band alone.
    """
    ahead, behind = (
        max(k for x in hops for k in (0, *getattr(x, n))) for n in ("passed", "echoed")
    )
    inverse: dict[tuple[int, int], np.ndarray | float] = {}  # by who answers, and who is pushed
    for i, hop in enumerate(hops):
        echoes = [
            (k, x)
            for k in range(max(i - behind, 0), i)
            if (x := hops[k].echoed.get(i - k)) is not None
        ]
        for j in range(max(i - ahead, 0), i):
            inverse[j, i] = sum(inverse[j, k] * echo for k, echo in echoes)
        for j in range(max(i - behind, 0), i + 1):
            inverse[i, j] = sum(x * inverse[i - k, j] for k, x in hop.passed.items() if k <= i)
        inverse[i, i] = found = inverse[i, i] + 1 / hop.loop
        inverse = {ends: x for ends, x in inverse.items() if min(ends) > i - max(ahead, behind)}
        yield found


def _curves(model: Model, hertz: np.ndarray) -> np.ndarray:
    hops = list(model.hops_from_the_tail(Frequencies(hertz, model.cruise.period)))[::-1]
    command = np.ones(len(hertz), complex)
    # Ratios of commands keep their digits along a platoon where the commands themselves would not.
    ratios: list[np.ndarray] = []
    for at, hop in enumerate(hops):
        passed = reduce(
            add, (reduce(truediv, ratios[at + 1 - k :], x) for k, x in hop.passed.items())
        )
        ratios.append(passed if hop.direct is None else passed + hop.direct / command)
        command = passed * command if hop.direct is None else passed * command + hop.direct
    own, poles, speed, ahead, loop = np.array(
        [(x.own, x.poles, x.speed, x.speed_ahead, hop.loop) for hop in hops for x in [hop.terms]]
    ).swapaxes(0, 1)
    gains = np.abs(np.array(ratios) * speed / ahead)
    inner = [reduce(add, map(np.abs, hop.swings.values())) for hop in hops[1:]]
    curves = np.array(
        _Curves(
            phase=np.angle(poles * loop),
            own_phase=np.angle(poles * (1 - own)),
            loop_gain=np.abs(own),
            sensitivity=np.abs([*_sensitivities(hops)]),
            hop=gains,
            inner=np.array([gains[0], *inner]),
        )
    )
    # Behind a vehicle that does not move at all, a ratio has no value.
    return curves if np.isfinite(curves).all() else np.nan_to_num(curves, nan=0.0, posinf=1e300)


def _phase_steps(phase: np.ndarray) -> np.ndarray:
    steps: np.ndarray = np.diff(phase)
    return steps - 2 * np.pi * np.rint(steps / (2 * np.pi))


def _quarter_turns(phase: np.ndarray) -> np.ndarray:
    turns: np.ndarray = np.rint(_phase_steps(phase).sum(axis=-1) / (np.pi / 2))
    return turns


@dataclass(frozen=True)
class Response:
    """A platoon's stability, and its gains of speed as [follower − 1, frequency]."""

    hertz: np.ndarray
    hop: np.ndarray  # from the vehicle ahead, where the leader swings
    inner: (
        np.ndarray
    )  # where the leader cruises: the most, over the greatest swing ahead that it takes
    from_leader: np.ndarray  # from the leader to each follower
    vehicle_is_stable: np.ndarray  # with its neighbours held in cruise
    is_stable: bool
    is_clear: bool  # False where a pole is too near the edge to tell
    is_resolved: bool  # False where there was no room for all the frequencies that peaks need
    sensitivity: np.ndarray  # each follower's peak, over all frequencies

    @property
    def judged(self) -> slice:
        """The first hop compares a follower with a leader, so it counts only if it is alone."""
        return slice(min(len(self.hop) - 1, 1), None)

    @property
    def peak_gain(self) -> float:
        return float(self.hop[self.judged].max())

    @property
    def peak_inner_gain(self) -> float:
        return float(self.inner[self.judged].max())


def _from_leader(hop: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        logs = np.cumsum(np.log(hop), axis=0)
    gains: np.ndarray = np.exp(np.minimum(logs, 690))
    return gains


def worst_of(cases: Sequence[Response]) -> Response:
    """Stable where every case is, with the greatest gain of any at each frequency."""
    if len(cases) == 1:
        return cases[0]
    hertz = np.unique(np.concatenate([case.hertz for case in cases]))

    def greatest(name: str) -> np.ndarray:
        curves = [
            [np.interp(hertz, case.hertz, row, right=0.0) for row in getattr(case, name)]
            for case in cases
        ]
        gains: np.ndarray = np.max(curves, axis=0)
        return gains

    return Response(
        hertz=hertz,
        hop=greatest("hop"),
        inner=greatest("inner"),
        from_leader=greatest("from_leader"),
        vehicle_is_stable=np.min([case.vehicle_is_stable for case in cases], axis=0),
        is_stable=all(case.is_stable for case in cases),
        is_clear=all(case.is_clear for case in cases),
        is_resolved=all(case.is_resolved for case in cases),
        sensitivity=np.max([case.sensitivity for case in cases], axis=0),
    )


def _waves(hertz: np.ndarray, curves: _Curves, also: float) -> np.ndarray:
    """Which frequencies count as waves. Far above a loop's reach, ratios are of next to nothing."""
    acting = hertz[(curves.loop_gain > _LOOP_ACTS).any(axis=0)]
    fastest = max(FASTEST_WAVE, acting.max(initial=0.0), also)
    return (hertz >= min(SLOWEST_WAVE, hertz[-1] / 100, also or 1.0)) & (hertz <= fastest)


def _rough(hertz: np.ndarray, curves: _Curves, also: float) -> tuple[np.ndarray, np.ndarray]:
    """The intervals that are too wide: where a phase or a gain jumps, and beside the peaks."""
    phases = np.concatenate([curves.phase, curves.own_phase])
    rough: np.ndarray = (np.abs(_phase_steps(phases)) > _PHASE_STEP).any(axis=0)
    is_wave = _waves(hertz, curves, also)
    jumps = np.abs(np.diff(np.log(np.maximum(curves.hop, 0.1)))) > _GAIN_STEP
    wide = np.diff(np.log(hertz)) > 1e-3
    rough |= jumps.any(axis=0) & is_wave[1:] & wide
    # A resonance of the whole platoon shows only in the sum of its vehicles' phases.
    turning = np.abs(_phase_steps(curves.phase).sum(axis=0)) > _PHASE_STEP
    rough |= turning & (hertz[1:] < 2 * SLOWEST_WAVE)
    swings = _from_leader(curves.hop) * (hertz <= hertz[is_wave].max())
    peaked = [curves.hop[1:] * is_wave, curves.inner[1:] * is_wave, curves.sensitivity]
    beside_peaks = np.zeros_like(rough)
    for gains in [*peaked, swings] if swings.max() > _RESONANT else peaked:
        worst = gains.max(axis=0, initial=0.0)
        peak = int(worst.argmax())
        beside = slice(max(peak - 1, 0), peak + 1)
        beside_peaks[beside] |= ((np.abs(np.diff(worst)) > 1e-3 * worst[peak]) & wide)[beside]
    return np.flatnonzero(rough | beside_peaks), np.flatnonzero(beside_peaks)


@lru_cache(maxsize=1)
def _first_grid(period: float, also: float) -> np.ndarray:
    top = 0.5 / period
    low = min(SLOWEST_WAVE, top / 100)
    waves = np.geomspace(low, top, round(_PER_DECADE * np.log10(top / low)))
    marks = [x for x in (also, FASTEST_WAVE) if 0 < x < top]
    return np.unique(np.concatenate([np.geomspace(LOWEST, low, 20), waves, marks]))


def respond(model: Model, *, is_rough: bool = False) -> Response:
    """The worst of the model's cases."""
    return worst_of([respond_in_case(case, is_rough=is_rough) for case in model.cases().values()])


def respond_in_case(model: Model, also: float = 0.0, *, is_rough: bool = False) -> Response:
    """Judge one case's stability, and find its gains. `also` is one more frequency, in Hz.

    One that `is_rough` adds frequencies only until its stability is plain, so it may miss the tops
    of peaks.
    """
    also = also if LOWEST < also < 0.5 / model.cruise.period else 0.0
    hertz = _first_grid(model.cruise.period, also)
    with np.errstate(all="ignore"):
        values, fits = _curves(model, hertz), True
        for _ in range(_ROUNDS):
            if is_rough and np.abs(_phase_steps(_Curves(*values).phase)).max() < _PLAIN_STEP:
                break
            rough, beside_peaks = _rough(hertz, _Curves(*values), also)
            fits = (len(hertz) + 3 * len(rough)) * values.shape[1] <= _MOST_VALUES
            rough = rough if fits else beside_peaks  # which are few, and decide the figures
            if not len(rough):
                break
            added = np.linspace(hertz[rough], hertz[rough + 1], 5)[1:-1].ravel()
            hertz, order = np.unique(np.append(hertz, added), return_index=True)
            values = np.concatenate([values, _curves(model, added)], axis=-1)[..., order]
    curves = _Curves(*values)
    is_sound = [x.body.speed.is_stable for x in model.followers]
    is_clear = bool(np.abs(_phase_steps(curves.phase)).max() < np.pi / 2)
    is_wave = _waves(hertz, curves, also)
    # A long platoon that looks both ways swings as a whole, more slowly than any other wave.
    swings = _from_leader(curves.hop).max(axis=0)
    slowest = int(swings[: is_wave.argmax() + 1].argmax())
    if swings[slowest] > 1.01 * swings[is_wave].max():
        is_wave[slowest : is_wave.argmax()] = True
    return Response(
        hertz=hertz[is_wave],
        hop=curves.hop[:, is_wave],
        inner=curves.inner[:, is_wave],
        from_leader=_from_leader(curves.hop[:, is_wave]),
        vehicle_is_stable=(_quarter_turns(curves.own_phase) == 0) & is_sound,
        is_stable=bool(_quarter_turns(curves.phase).sum() == 0) and is_clear and all(is_sound),
        is_clear=is_clear,
        is_resolved=fits,
        sensitivity=curves.sensitivity.max(axis=1),
    )


def _area(gain: np.ndarray) -> float:
    """Of the impulse response; NaN where that has not died out halfway through its window."""
    sizes = np.abs(np.fft.irfft(gain))
    area = float(sizes.sum())
    return area if sizes[len(sizes) // 2 : -len(sizes) // 8].sum() < 1e-4 * area + 1e-12 else np.nan


def linf_gains(model: Model) -> tuple[np.ndarray, float]:
    """The most by which a peak of speed can grow: over each inner hop, and from head to tail.

    The platoon must be stable. A gain is NaN where the answer outlasts the longest window.
    """
    hops, whole = zip(*map(_linf_gains, model.cases().values()), strict=True)
    return np.max(hops, axis=0), float(np.max(whole))


def _linf_gains(model: Model) -> tuple[np.ndarray, float]:
    count, period = len(model.followers), model.cruise.period
    steps = 1 << int(np.clip(np.ceil(np.log2(200 / period)), 8, 19))
    while True:
        at = EvenFrequencies(steps, period)
        areas: list[float] = []
        # The last vehicle's speed, as the commands of those not yet solved for make it.
        weights: dict[int, np.ndarray] = {}
        with np.errstate(all="ignore"):
            for index, hop in zip(range(count, 0, -1), model.hops_from_the_tail(at), strict=True):
                weight = weights.pop(index) if areas else hop.terms.speed
                led = 0.0 if hop.direct is None else hop.direct
                for k, gain in [*hop.passed.items(), (index, led)]:
                    weights[index - k] = weights.get(index - k, 0.0) + weight * gain
                first = led * hop.terms.speed / hop.terms.speed_ahead if index == 1 else 0.0
                areas.append(sum(_area(swing + first) for swing in hop.swings.values()))
            whole = _area(weights[0] / hop.terms.speed_ahead)
        is_settled = not np.isnan([*areas, whole if count <= 50 else 0.0]).any()
        if is_settled or steps >= 1 << 19 or steps * count >= 1 << 25:
            return np.array(areas[::-1]), whole
        steps *= 4
