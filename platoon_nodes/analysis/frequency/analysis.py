"""What `platoon stability` says of a scenario."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from platoon_nodes.analysis.frequency import headway
from platoon_nodes.analysis.frequency.cruise import OVERRIDING, cruise_keys, cruising
from platoon_nodes.analysis.frequency.model import Model, linearise
from platoon_nodes.analysis.frequency.response import (
    NO_GROWTH,
    NO_GROWTH_LINF,
    Response,
    linf_gains,
    respond_in_case,
    worst_of,
)
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.core.rounding import at_most, figure
from platoon_nodes.engine.batch import simulate
from platoon_nodes.onboard.topology import LINKS
from platoon_nodes.results.result import Result
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario

_OFF_PLACE = 0.5  # m


class FollowerFigures(TypedDict):
    """One follower's stability, and the gains of the hop that ends at it."""

    vehicle: int
    stable: bool
    peak_sensitivity: float | None
    peak_gain: float | None
    peak_frequency: float | None
    inner_gain: float | None
    linf_gain: float | None
    leader_gain: float | None
    leader_gain_frequency: float | None
    hop_gain: list[float]


class Growth(TypedDict):
    """Where a swing most exceeds the one ahead of it. Both are in multiples of the leader's."""

    vehicle: int
    frequency: float  # Hz
    swing: float
    swing_ahead: float


class CaseFigures(TypedDict):
    """The figures of one linear case: the drive, or the brakes at some gains."""

    case: str
    stable: bool
    peak_sensitivity: float | None
    peak_gain: float | None
    leader_gain: float | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StabilityResult(Result):
    """Whether a platoon in cruise is stable, and how waves of speed grow along it.

    Gains of one hop are the worst from follower 2 on. A platoon that is not `stable` has no gains:
    they are None, and the curves are empty. With `brakes`, each figure is the worst of the `cases`.
    """

    scenario: str
    speed: float  # m/s, of the cruise
    stable: bool
    string_stable: bool
    string_stable_linf: bool | None
    leader_gain: float | None  # the greatest swing of any follower, over the leader's
    growth: Growth | None  # None where no wave from the leader grows over a hop
    peak_gain: float | None
    peak_frequency: float | None  # Hz
    peak_vehicle: int | None
    inner_gain: float | None  # the peak for a wave that starts at a follower
    linf_gain: float | None
    head_to_tail_peak_gain: float | None
    head_to_tail_linf_gain: float | None
    peak_sensitivity: float | None
    frequencies: list[float]  # Hz
    hop_gain: list[float]
    head_to_tail_gain: list[float]
    per_vehicle: list[FollowerFigures]
    cases: list[CaseFigures]  # the worst first; empty with no `brakes`
    min_headway: float | None  # s
    delays: list[float]  # s
    min_headway_by_delay: list[float | None]
    min_headway_by_dead_time: list[float | None]
    notes: list[str]


def _peak(response: Response) -> tuple[int, int]:
    """The follower with the greatest hop gain, and the place of that frequency."""
    judged = response.hop[response.judged]
    row, column = np.unravel_index(judged.argmax(), judged.shape)
    return int(row + response.judged.start + 1), int(column)


def _growth(response: Response) -> Growth | None:
    """By the difference of the swings, since their ratio is greatest where both are tiny."""
    if not response.is_stable or response.peak_gain <= NO_GROWTH:
        return None
    swings = np.vstack([np.ones(len(response.hertz)), response.from_leader])
    excess = np.where(response.hop > NO_GROWTH, np.diff(swings, axis=0), -1.0)
    excess[: response.judged.start] = -1.0
    row, at = np.unravel_index(excess.argmax(), excess.shape)
    return {
        "vehicle": int(row) + 1,
        "frequency": float(response.hertz[at]),
        "swing": float(swings[row + 1, at]),
        "swing_ahead": float(swings[row, at]),
    }


def _severity(case: Response) -> tuple[bool, float, float]:
    growth = max(case.peak_gain, case.peak_inner_gain, NO_GROWTH)
    return not case.is_stable, growth, float(case.sensitivity.max())


def _case_figures(name: str, case: Response) -> CaseFigures:
    return {
        "case": name,
        "stable": case.is_stable,
        "peak_sensitivity": float(case.sensitivity.max()) if case.is_stable else None,
        "peak_gain": case.peak_gain if case.is_stable else None,
        "leader_gain": float(case.from_leader.max()) if case.is_stable else None,
    }


def analyse(
    scenario: Scenario, speed: float, delays: list[float], progress: Progress = no_progress
) -> StabilityResult:
    """The figures in cruise at this speed, with the least headway under each of these delays."""
    model = linearise(cruising(scenario, speed))
    also = scenario.document["leader"].get("frequency", 0.0)
    judged = [(name, respond_in_case(case, also)) for name, case in model.cases().items()]
    cases = dict(sorted(judged, key=lambda named: _severity(named[1]), reverse=True))
    response = worst_of(list(cases.values()))
    is_stable, count = response.is_stable, len(response.hop)

    def known(value: float) -> float | None:
        return float(value) if is_stable and math.isfinite(value) else None

    def curve(values: np.ndarray) -> list[float]:
        return values.tolist() if is_stable else []

    linf, whole_linf = linf_gains(model) if is_stable else (np.full(count, np.nan), np.nan)
    worst_linf = known(linf[response.judged].max())
    vehicle, at = _peak(response)
    is_calm = is_stable and max(response.peak_gain, response.peak_inner_gain) <= NO_GROWTH
    is_calm_linf = is_calm and (None if worst_linf is None else worst_linf <= NO_GROWTH_LINF)
    notes = [*_hardware_notes(model, cases), *_notes(scenario, model, response)]
    has_headway = headway.has_headway(scenario)
    headways: list[float | None] = []
    for least in headway.least_headways(model, delays) if has_headway else [None]:
        headways.append(least)
        progress(len(headways), 1 + 2 * len(delays))
    least, *headways = headways
    if has_headway and least is None:
        notes.append(f"No headway up to {headway.LONGEST:g} s keeps every wave from growing.")
    return StabilityResult(
        scenario=scenario.name,
        speed=speed,
        stable=is_stable,
        string_stable=is_calm,
        string_stable_linf=is_calm_linf,
        leader_gain=known(response.from_leader.max()),
        growth=_growth(max(cases.values(), key=lambda x: x.peak_gain)) if is_stable else None,
        peak_gain=known(response.peak_gain),
        peak_frequency=known(response.hertz[at]),
        peak_vehicle=vehicle if is_stable else None,
        inner_gain=known(response.peak_inner_gain),
        linf_gain=worst_linf,
        head_to_tail_peak_gain=known(response.from_leader[-1].max()),
        head_to_tail_linf_gain=known(whole_linf),
        peak_sensitivity=known(response.sensitivity.max()),
        frequencies=curve(response.hertz),
        hop_gain=curve(response.hop[response.judged].max(axis=0)),
        head_to_tail_gain=curve(response.from_leader[-1]),
        per_vehicle=[
            {
                "vehicle": row + 1,
                "stable": bool(response.vehicle_is_stable[row]),
                "peak_sensitivity": known(response.sensitivity[row]),
                "peak_gain": known(hop.max()),
                "peak_frequency": known(response.hertz[hop.argmax()]),
                "inner_gain": known(response.inner[row].max()),
                "linf_gain": known(linf[row]),
                "leader_gain": known(response.from_leader[row].max()),
                "leader_gain_frequency": known(response.hertz[response.from_leader[row].argmax()]),
                "hop_gain": curve(hop),
            }
            for row, hop in enumerate(response.hop)
        ],
        cases=[_case_figures(*named) for named in cases.items()] if model.braking else [],
        min_headway=least,
        delays=delays,
        min_headway_by_delay=headways[: len(delays)],
        min_headway_by_dead_time=headways[len(delays) :],
        notes=notes,
    )


def _overridden(scenario: Scenario, speed: float) -> list[int]:
    """The followers whose safety logic or shield changes their first commands in cruise."""
    if not any(block.get(key) for block in scenario.vehicles[1:] for key in OVERRIDING):
        return []
    short = {"duration": scenario.period, "record": True}
    free, guarded = (
        simulate(load_scenario(cruise_keys(scenario, speed, guarded=x) | short), compiled=False)
        for x in (False, True)
    )
    return np.flatnonzero((np.abs(free.command - guarded.command) > 1e-6).any(axis=0)).tolist()


def _link_notes(scenario: Scenario, model: Model) -> Iterator[str]:
    read = [
        (index, name, offset, ages)
        for index, x in enumerate(model.followers, 1)
        for name, offset, ages in zip(x.steering.links, x.offsets, x.ages, strict=True)
    ]
    for index, name, offset, ages in read:
        if ages.is_silent:
            whom = f"its {name}" if name in LINKS else f"vehicle {index + offset}"
            yield f"Vehicle {index} never hears {whom}, and its law takes that one to cruise."
            break
    for index, _, offset, ages in read:
        if (safety := scenario.vehicles[index]["safety"]) and offset <= 0:
            is_fresh = np.arange(len(ages.shares)) * scenario.period <= safety["timeout"] + 1e-9
            if (stale := 1 - ages.shares[is_fresh].sum()) > 0.005:
                yield (
                    f"Vehicle {index} falls back on radar for at least {stale:.0%} of the time. "
                    "The figures are those of its law alone."
                )
                break
    if any(np.count_nonzero(ages.shares) > 1 for *_, ages in read):
        yield (
            "A beacon's age varies, so the figures are of the mean response. A run scatters about "
            "it, by its lost beacons and by when each vehicle sends."
        )


def _worst_case(cases: Mapping[str, Response]) -> str:
    """The first of the cases, and the part of `_severity` that has put it there."""
    (name, worst), (_, second), *_ = cases.items()
    if not worst.is_stable:
        return f"The worst case is {name}, since it is not stable."
    _, growth, sensitivity = _severity(worst)
    if growth > _severity(second)[1]:
        measure = f"the greatest gain of a wave over one hop ({at_most(growth, 5)})"
    else:
        measure = f"its peak sensitivity ({figure(sensitivity, 3)})"
    return f"The worst case is {name}, by {measure}."


def _hardware_notes(model: Model, cases: Mapping[str, Response]) -> Iterator[str]:
    if model.braking:
        yield (
            f"The drive and the brakes are judged apart, as {len(cases)} linear cases, and each "
            f"figure is the worst of them. {_worst_case(cases)} Changing between drive and brakes "
            "is left out, and so is the brakes' capacity."
        )
    if any(x.radar and np.count_nonzero(x.radar.late) > 1 for x in model.followers):
        yield "A radar reading's age varies, so the figures are of the mean response."


def _notes(scenario: Scenario, model: Model, response: Response) -> Iterator[str]:
    """What the figures leave out, and what a reader could take amiss."""
    if not response.is_clear:
        yield "A pole lies too near the edge of stability to tell its side; it counts as unstable."
    if response.is_stable and not response.is_resolved:
        yield "The platoon has more resonances than were resolved, so its true gains may be higher."
    if not scenario.road.is_flat:
        yield "The figures are for a level road, so `road.grade` is unused."
    if scenario.uses_slipstream:
        yield "The slipstream is that of the cruise: a gap that swings does not change the drag."
    if len(model.followers) == 1:
        yield "There is one follower, so the figures are those of the hop from the leader."
    if overridden := _overridden(scenario, float(model.cruise.leader.speed(0.0))):
        yield (
            f"The safety logic or the shield overrides vehicle {overridden[0]}'s law in this "
            "cruise. The figures are those of the law alone, so a run will differ."
        )
    yield from _link_notes(scenario, model)
    if scenario.realtime:
        yield "The figures are for lockstep. In real time, beacons and commands come later."
    laws = [follower.steering.command for follower in model.followers]
    if kinked := [index for index, law in enumerate(laws, 1) if law.has_kink]:
        yield f"Vehicle {kinked[0]}'s law has a kink in cruise; the figures average its two sides."
    wider = -np.diff(model.offsets)
    at = int(np.abs(wider).argmax())
    if abs(wider[at]) > _OFF_PLACE and math.isfinite(model.followers[at].steering.stiffness):
        yield (
            f"Vehicle {at + 1} is at rest at a gap {abs(wider[at]):.2g} m "
            f"{'longer' if wider[at] > 0 else 'shorter'} than it wants, and is linearised there."
        )
