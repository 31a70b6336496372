"""Fitting the first part of a drive, trying the fit on the rest, and measuring the leftover."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypedDict, cast

import numpy as np

from platoon_nodes.analysis.identification.actuators import fit_actuators
from platoon_nodes.analysis.identification.drive import (
    LONGEST_DEAD_TIME,
    Drive,
    Samples,
    Signal,
    usable_samples,
)
from platoon_nodes.analysis.identification.fit import (
    CONFIDENCE,
    LONGEST_LAG,
    Answer,
    Fit,
    drag_term,
)
from platoon_nodes.analysis.identification.keys import (
    FoundKeys,
    keys_of_one_body,
    keys_with_brakes,
    outward,
    round_up,
)
from platoon_nodes.analysis.identification.models import BRAKES, FALLING, HARD
from platoon_nodes.analysis.identification.response import CommandResponse
from platoon_nodes.analysis.identification.selection import (
    Selection,
    plain_candidates,
    select,
)
from platoon_nodes.analysis.identification.unshown import unshown
from platoon_nodes.core.errors import InputError
from platoon_nodes.results.result import Result

HORIZON = 5.0  # s for which a speed is predicted from commanded accelerations alone
AVERAGING = 1.0  # s over which the leftover is averaged

_FEWEST_SECONDS = 10.0
_FEWEST_ROWS = 50
_MOST_ROWS = 20_000
_HIGHEST_RATE = 250  # rows a second, above which the whitening runs out of digits
_WIDEST = 0.1  # s on each side of a lag or a dead time, or else _WIDEST_SHARE of their sum
_WIDEST_SHARE = 0.2
_PLAUSIBLE_GAIN = (0.6, 1.6)  # mph or km/h for m/s would give 2.2 or 3.6
_LEAST_EXPLAINED = 0.5
_QUICKEST_COASTING = 2.0  # s, the time constant with which drag alone may change a speed
_STEPS = {
    "acceleration": "switch the command sharply among +1, 0 and -1 m/s², every 1 to 3 s",
    "speed": "switch the command sharply between two speeds, every 1 to 3 s",
}
_UNLIKE = {
    BRAKES: "drive and brakes answer differently, so a scenario needs the key `brakes`",
    FALLING: "rising and falling commands are answered differently, and the keys go by the slower",
    HARD: "hard commands are not answered in proportion to gentle ones",
}


class AnswerFigures(TypedDict):
    """The first six fields of an `IdentifyResult`, for a part of the commands."""

    lag: float
    dead_time: float
    gain: float
    lag_interval: list[float]
    dead_time_interval: list[float]
    gain_interval: list[float]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class IdentifyResult(Result):
    """How a vehicle answers its commands. Each interval is [least, greatest].

    `keys` go into a scenario's `platoon`, or into one of its `vehicles`, and err on the side that
    is safe for its own shield, and with `brakes` for the one behind it too. `leftover` is the most
    that is unexplained in this log. `disturbance`, for `shield.disturbance`, adds `gain_error`
    times `hardest_command`.
    """

    lag: float  # s
    dead_time: float  # s
    gain: float
    lag_interval: list[float]
    dead_time_interval: list[float]
    gain_interval: list[float]
    confidence: float
    rms_error: float  # m/s, on the part that was held back
    explained: float  # the share of the speed's variance, on that part
    parts: dict[str, AnswerFigures]  # for each that is answered differently
    actuators: dict[str, AnswerFigures]  # for the drive and the brakes, on the whole log
    capacity: float | None  # m/s², of the brakes
    capacity_interval: list[float] | None
    dead_band: list[float] | None  # m/s: the greatest command that does not move it, and the next
    leftover: float  # m/s²
    gain_error: float
    hardest_command: float  # m/s², up to which `disturbance` allows for `gain_error`
    disturbance: float  # m/s²
    keys: FoundKeys
    commanded: str  # "acceleration" or "speed"
    fitted: list[float]  # s from the log's start
    held_back: list[float]  # s from the log's start
    doubts: list[str]  # how the vehicle is not the model's
    unshown: list[str]  # what the log cannot show, and what to drive for it
    notes: list[str]
    plot: Path | None

    # For the plot. `predicted` and `leftovers` go with `samples`, which are fitted up to `split`.
    drive: Drive = field(repr=False)
    samples: Samples = field(repr=False)
    split: int = field(repr=False)
    predicted: np.ndarray = field(repr=False)  # m/s
    leftovers: np.ndarray = field(repr=False)  # m/s²; NaN with no whole AVERAGING around

    @property
    def overall(self) -> AnswerFigures:
        """The first six fields, as each of `parts` has them."""
        return cast(AnswerFigures, {x: getattr(self, x) for x in AnswerFigures.__annotations__})


def _figures(answer: Answer) -> AnswerFigures:
    """An answer to three decimals, with its intervals rounded outward."""
    rounded = {
        name: outward(value, 3) if isinstance(value, tuple) else round(value, 3)
        for name, value in vars(answer).items()
    }
    return cast(AnswerFigures, rounded)


def _doubts(selection: Selection, explained: float, *, lacks_braking: bool) -> list[str]:
    """How this vehicle is not the model's."""
    doubts = [_UNLIKE[name] for name in selection.parts if name in _UNLIKE]
    if selection.has_other_shape:
        doubts.append(
            "the speed does not answer as through one lag and one dead time; the intervals "
            "are those of the nearest such vehicle"
        )
    if dead_band := selection.best.dead_band:
        doubts.append(
            "the vehicle does not move under commands of up to {:.3g} m/s, and does from "
            "{:.3g} m/s on; the fit is of those that move it".format(*dead_band)
        )
    if lacks_braking:
        doubts.append(
            "the log shows no braking, or too little, so its keys say nothing of the brakes"
        )
    if explained < _LEAST_EXPLAINED:
        doubts.append(
            "the fit explains less than half of the speed's swings in the part that was held "
            "back: either the command hardly changes there, or the vehicle answers differently"
        )
    return doubts


def identify(drive: Drive) -> IdentifyResult:
    """Fit a drive. If it does not say what is commanded, that is whichever the speed follows."""
    if drive.commanded:
        return _identify(drive, drive.commanded)
    found, problems = [], []
    for commanded in _STEPS:
        try:
            found.append(_identify(drive, commanded))
        except InputError as problem:
            problems.append(problem)
    if len(found) == 1:
        (only,) = found
        note = f"the speed follows the command only as {_a(only.commanded)}"
        only.notes.insert(len(only.notes) - len(only.doubts), note)
        return only
    advice = "set `command_unit` to say whether the command is an acceleration or a speed"
    raise InputError(
        f"{problems[0]}. That takes the command as an acceleration; {advice}"
        if problems
        else f"{drive.source}: {advice}"
    )


def _a(commanded: str) -> str:
    return "an acceleration" if commanded == "acceleration" else "a speed"


def _too_little(drive: Drive, commanded: str, why: str) -> InputError:
    return InputError(
        f"{drive.source}: shows too little, since {why}. Next, drive for a minute without "
        f"stopping, log 10 rows a second or more, and {_STEPS[commanded]}. "
        "`platoon scenarios identify` is such a test"
    )


def _identify(drive: Drive, commanded: str) -> IdentifyResult:
    samples, notes = usable_samples(drive, commanded), []
    in_a_row = np.sum(samples.is_joined[:-1] & samples.is_joined[1:])
    if samples.seconds < _FEWEST_SECONDS or in_a_row < _FEWEST_ROWS:
        why = (
            f"the vehicle moves under known commands for only {samples.seconds:.1f} s, "
            f"in {len(samples)} rows"
        )
        raise _too_little(drive, commanded, why)
    every_sample = samples
    if (stride := math.ceil(len(samples) / min(_MOST_ROWS, _HIGHEST_RATE * samples.seconds))) > 1:
        samples = samples[::stride]
        notes.append(f"the log has many rows, so one speed in {stride} is fitted")
    if (unused := np.ptp(drive.speed.times) - samples.seconds) > LONGEST_DEAD_TIME + 1:
        notes.append(f"left out for standing still, holes or unknown commands: {unused:.1f} s")
    split = _split(drive.command, samples)
    if split is None:
        raise _too_little(drive, commanded, "the command never changes while the vehicle moves")
    fitted = samples[:split]
    plain = plain_candidates(drive, commanded, fitted)
    _check_model(drive, commanded, plain[0].fit, samples, split)
    actuators = fit_actuators(plain, samples) if commanded == "acceleration" else None
    capacity = actuators.capacity if actuators else None
    if actuators and capacity:
        met = drive.command.values.clip(min=-capacity.gain / actuators.brakes.gain)
        within = replace(drive, command=Signal(drive.command.times, met))
        plain = plain_candidates(within, commanded, fitted)
    selection = select(plain, commanded, fitted)
    found = selection.best.fit
    _check_intervals(drive, commanded, found)
    _check_gain(drive, plain[0].fit.gains[0])
    # A scenario's vehicle has no resistance unless it is stated, so its effect is left over too.
    if actuators:
        keys = keys_with_brakes(actuators, selection, samples)
        stated = actuators.best.fit.speeds(every_sample.times)
    else:
        keys, reading = keys_of_one_body(selection), selection.best.reading
        stated = CommandResponse(reading.of(drive.command.values), commanded).speed(
            every_sample.times, keys.keys["lag"], keys.keys["dead_time"] + reading.lead
        )
    leftover = _mean_slopes(
        replace(every_sample, speeds=every_sample.speeds - stated), samples.times
    )
    if np.isnan(leftover).all():
        raise _too_little(drive, commanded, f"the vehicle never moves for {AVERAGING:g} s on end")
    predicted, level = _predict(found, samples, split)
    explained = _explained(samples.speeds[split:], predicted[split:], level[split:])
    lacks_braking = commanded == "acceleration" and actuators is None
    doubts = _doubts(selection, explained, lacks_braking=lacks_braking)
    most_left = float(np.nanmax(np.abs(leftover)))
    return IdentifyResult(
        **_figures(selection.answer),
        confidence=CONFIDENCE,
        rms_error=float(np.sqrt(np.mean((samples.speeds - predicted)[split:] ** 2))),
        explained=explained,
        parts={name: _figures(answer) for name, answer in selection.parts.items()},
        actuators={name: _figures(each) for name, each in actuators.answers.items()}
        if actuators
        else {},
        capacity=round(capacity.gain, 2) if capacity else None,
        capacity_interval=outward(capacity.gain_interval, 2) if capacity else None,
        dead_band=selection.best.dead_band,
        leftover=round_up(most_left, 2),
        gain_error=keys.gain_error,
        disturbance=keys.disturbance(most_left),
        hardest_command=keys.hardest_command,
        keys=keys.keys,
        commanded=commanded,
        fitted=samples.times[[0, split - 1]].tolist(),
        held_back=samples.times[[split, -1]].tolist(),
        doubts=doubts,
        unshown=unshown(selection.best, actuators),
        notes=[*drive.notes, *notes, *doubts],
        plot=None,
        drive=drive,
        samples=samples,
        split=split,
        predicted=predicted,
        leftovers=leftover,
    )


def _split(command: Signal, samples: Samples) -> int | None:
    """Where 70% of the command's changes have been made, but from 50% to 80% through the rows."""
    changed = np.cumsum(np.abs(np.diff(command.at(samples.times))) * samples.is_joined)
    if changed[-1] < 1e-9:
        return None
    row = np.searchsorted(changed, 0.7 * changed[-1])
    return int(np.clip(row, 0.5 * len(samples), 0.8 * len(samples)))


def _means(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    means: np.ndarray = (np.bincount(groups, values) / np.bincount(groups))[groups]
    return means


def _predict(found: Fit, samples: Samples, split: int) -> tuple[np.ndarray, np.ndarray]:
    """The model's speed, and the level about which the measured one swings.

    Accelerations give a speed only up to a constant, which is set anew for each HORIZON.
    """
    model = found.speeds(samples.times)
    is_held_back = np.arange(len(samples)) >= split
    if not found.model.is_acceleration:
        offset = np.mean((samples.speeds - model)[:split])
        return model + offset, _means(is_held_back.astype(int), samples.speeds)
    model = model + found.drag * drag_term(samples)
    # What a steady slope gives, or rolling resistance.
    model += samples[:split].mean_slope((samples.speeds - model)[:split]) * samples.times
    horizon = (samples.times - samples.times[split]) // HORIZON
    pieces = np.append(0, np.cumsum((np.diff(horizon) != 0) | ~samples.is_joined))
    return model + _means(pieces, samples.speeds - model), _means(pieces, samples.speeds)


def _explained(speeds: np.ndarray, predicted: np.ndarray, level: np.ndarray) -> float:
    return 1 - float(np.sum((speeds - predicted) ** 2) / (np.sum((speeds - level) ** 2) + 1e-12))


def _mean_slopes(samples: Samples, moments: np.ndarray) -> np.ndarray:
    """The slope of a straight line through the speeds of the AVERAGING around each moment."""
    times = samples.times
    step = float(np.median(np.diff(times)))
    half = step * (max(round(AVERAGING / 2 / step), 1) + 0.25)  # whole rows, and some jitter
    firsts, ends = np.searchsorted(times, [moments - half, moments + half])
    slopes = np.full(len(moments), np.nan)
    is_whole = (samples.stretch[firsts] == samples.stretch[ends - 1]) & (
        times[ends - 1] - times[firsts] >= 1.4 * half
    )
    for row in np.flatnonzero(is_whole):
        around = slice(firsts[row], ends[row])
        centred = times[around] - times[around].mean()
        slopes[row] = centred @ samples.speeds[around] / (centred @ centred)
    return slopes


def _check_model(drive: Drive, commanded: str, found: Fit, samples: Samples, split: int) -> None:
    """Refuse a command that is not what the speed answers."""
    speeds, (lag, dead_time) = samples.speeds[:split], found.point
    explained = _explained(speeds, *(values[:split] for values in _predict(found, samples, split)))
    if explained < _LEAST_EXPLAINED:
        why = (
            f"the command, as {_a(commanded)}, explains only {max(explained, 0):.0%} of the "
            "speed's swings. Either its steps are lost in the noise, or it is not what drove "
            "the vehicle throughout: check `command`, `speed`, `start` and `end`"
        )
        raise _too_little(drive, commanded, why)
    if 2 * found.drag * np.abs(speeds).mean() * _QUICKEST_COASTING > 1:
        raise InputError(
            f"{drive.source}: under a steady command the speed settles within seconds, so the "
            "command acts as a speed and not as an acceleration; check `command` and its unit"
        )
    if lag > 0.98 * LONGEST_LAG or dead_time > 0.98 * LONGEST_DEAD_TIME:
        raise InputError(
            f"{drive.source}: fits no lag up to {LONGEST_LAG:g} s with a dead time up to "
            f"{LONGEST_DEAD_TIME:g} s; check that the command is {_a(commanded)}, and that it "
            "and the speed are on one clock"
        )


def _check_gain(drive: Drive, gain: float) -> None:
    if gain < 0:
        raise InputError(
            f"{drive.source}: the speed falls when the command rises; if the command is a "
            "deceleration, change its sign"
        )
    if not drive.has_units and not _PLAUSIBLE_GAIN[0] < gain < _PLAUSIBLE_GAIN[1]:
        raise InputError(
            f"{drive.source}: does not give its units, and in SI the gain would be "
            f"{gain:.2f}; set `unit` and `command_unit`"
        )


def _check_intervals(drive: Drive, commanded: str, found: Fit) -> None:
    """Refuse a fit that says too little. Each of two parts has half the log to go by."""
    for answer in found.answers.values():
        widest = max(_WIDEST, _WIDEST_SHARE * (answer.lag + answer.dead_time))
        for name, (low, high), allowed, unit in (
            ("lag", answer.lag_interval, widest, " s"),
            ("dead time", answer.dead_time_interval, widest, " s"),
            ("gain", answer.gain_interval, _WIDEST_SHARE * abs(found.gains).max(), ""),
        ):
            if not high - low <= 2 * allowed * len(found.answers):
                why = (
                    f"the {name} could be anything from {low:.2f} to {high:.2f}{unit}: the command "
                    "changes too seldom, too smoothly or too little for the errors in the speed"
                )
                raise _too_little(drive, commanded, why)
