"""Fitting the first part of a drive, trying the fit on the rest, and measuring the leftover."""

import math
from dataclasses import dataclass

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.identification.drive import LONGEST_DEAD_TIME, Drive, Samples, usable_samples
from platoon_nodes.identification.fit import LONGEST_LAG, Fit, drag_term, fit
from platoon_nodes.identification.response import Response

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
    "acceleration": "switch the command sharply between about +1 and -1 m/s², every 1 to 3 s",
    "speed": "switch the command sharply between two speeds, every 1 to 3 s",
}


@dataclass(frozen=True)
class Identification:
    """`predicted` and `leftover` go with `samples`, of which those from `split` on were not fitted.

    `leftover` is in m/s², and NaN where no whole AVERAGING lies around a sample.
    """

    drive: Drive
    commanded: str
    fit: Fit
    samples: Samples
    split: int
    predicted: np.ndarray
    leftover: np.ndarray
    rms_error: float
    explained: float
    notes: list[str]

    @property
    def doubts(self) -> list[str]:
        if self.explained >= _LEAST_EXPLAINED:
            return []
        return [
            "the fit explains less than half of the speed's swings in the part that was held "
            "back: either the command hardly changes there, or the vehicle answers differently"
        ]


def identify(drive: Drive) -> Identification:
    """Where the log does not say what is commanded, it is whichever the speed follows."""
    if drive.commanded:
        return _identify(drive, drive.commanded)
    found, problems = [], []
    for commanded in _STEPS:
        try:
            found.append(_identify(drive, commanded))
        except InputError as problem:
            problems.append(problem)
    if len(found) == 1:
        found[0].notes.append(f"the speed follows the command only as {_a(found[0].commanded)}")
        return found[0]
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


def _identify(drive: Drive, commanded: str) -> Identification:
    samples, notes = usable_samples(drive, commanded), []
    in_a_row = np.sum(samples.is_joined[:-1] & samples.is_joined[1:])
    if samples.seconds < _FEWEST_SECONDS or in_a_row < _FEWEST_ROWS:
        why = (
            f"the vehicle moves under known commands for only {samples.seconds:.1f} s, "
            f"in {len(samples)} rows"
        )
        raise _too_little(drive, commanded, why)
    if (stride := math.ceil(len(samples) / min(_MOST_ROWS, _HIGHEST_RATE * samples.seconds))) > 1:
        samples = samples[::stride]
        notes.append(f"the log has many rows, so one speed in {stride} is used")
    if (unused := np.ptp(drive.speed.times) - samples.seconds) > LONGEST_DEAD_TIME + 1:
        notes.append(f"left out for standing still, holes or unknown commands: {unused:.1f} s")
    response = Response(drive.command, commanded)
    split = _split(response, samples)
    if split is None:
        raise _too_little(drive, commanded, "the command never changes while the vehicle moves")
    found = fit(response, samples[:split])
    predicted, level = _predict(response, found, samples, split)
    errors, swings = samples.speeds - predicted, samples.speeds - level
    explained = [
        1 - float(np.sum(errors[part] ** 2) / (np.sum(swings[part] ** 2) + 1e-12))
        for part in (slice(split), slice(split, None))
    ]
    _check(drive, commanded, found, explained[0], float(np.mean(np.abs(samples.speeds[:split]))))
    # A scenario's vehicle has a gain of 1 and no resistance, so their effect is left over too.
    unexplained = samples.speeds - response.speed(samples.times, found.lag, found.dead_time)
    leftover = _mean_slopes(samples, unexplained)
    if np.isnan(leftover).all():
        raise _too_little(drive, commanded, f"the vehicle never moves for {AVERAGING:g} s on end")
    rms_error = float(np.sqrt(np.mean(errors[split:] ** 2)))
    return Identification(
        drive, commanded, found, samples, split, predicted, leftover, rms_error, explained[1], notes
    )


def _split(response: Response, samples: Samples) -> int | None:
    """Where 70% of the command's changes have been made, but from 50% to 80% through the rows."""
    command = response.command
    held = command.values[np.searchsorted(command.times, samples.times, "right") - 1]
    changed = np.cumsum(np.abs(np.diff(held)) * samples.is_joined)
    if changed[-1] < 1e-9:
        return None
    row = np.searchsorted(changed, 0.7 * changed[-1])
    return int(np.clip(row, 0.5 * len(samples), 0.8 * len(samples)))


def _means(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    means: np.ndarray = (np.bincount(groups, values) / np.bincount(groups))[groups]
    return means


def _predict(
    response: Response, found: Fit, samples: Samples, split: int
) -> tuple[np.ndarray, np.ndarray]:
    """The model's speed, and the level about which the measured one swings.

    Accelerations give a speed only up to a constant, which is set anew for each HORIZON.
    """
    model = found.gain * response.speed(samples.times, found.lag, found.dead_time)
    is_held_back = np.arange(len(samples)) >= split
    if not response.is_acceleration:
        offset = np.mean((samples.speeds - model)[:split])
        return model + offset, _means(is_held_back.astype(int), samples.speeds)
    model = model + found.drag * drag_term(samples)
    fitted = samples[:split]
    gained = np.diff((samples.speeds - model)[:split])[fitted.is_joined].sum()
    model += gained / fitted.seconds * samples.times  # by a steady slope, or rolling resistance
    horizon = (samples.times - samples.times[split]) // HORIZON
    pieces = np.append(0, np.cumsum((np.diff(horizon) != 0) | ~samples.is_joined))
    return model + _means(pieces, samples.speeds - model), _means(pieces, samples.speeds)


def _mean_slopes(samples: Samples, values: np.ndarray) -> np.ndarray:
    """The slope of a straight line through the values of the AVERAGING around each sample."""
    times = samples.times
    half = max(AVERAGING / 2, 1.01 * float(np.median(np.diff(times))))
    firsts, ends = np.searchsorted(times, [times - half - 1e-9, times + half + 1e-9])
    slopes = np.full(len(times), np.nan)
    is_whole = (samples.stretch[firsts] == samples.stretch[ends - 1]) & (
        times[ends - 1] - times[firsts] >= 1.4 * half
    )
    for row in np.flatnonzero(is_whole):
        around = slice(firsts[row], ends[row])
        centred = times[around] - times[around].mean()
        slopes[row] = centred @ values[around] / (centred @ centred)
    return slopes


def _check(drive: Drive, commanded: str, found: Fit, explained: float, speed: float) -> None:
    """Refuse a fit that would be a plausible wrong number. `speed` is the vehicle's mean."""
    if explained < _LEAST_EXPLAINED:
        why = (
            f"the command, as {_a(commanded)}, explains only {max(explained, 0):.0%} of the "
            "speed's swings. Either its steps are lost in the noise, or it is not what drove "
            "the vehicle throughout: check `command`, `speed`, `start` and `end`"
        )
        raise _too_little(drive, commanded, why)
    if 2 * found.drag * speed * _QUICKEST_COASTING > 1:
        raise InputError(
            f"{drive.source}: under a steady command the speed settles within seconds, so the "
            "command acts as a speed and not as an acceleration; check `command` and its unit"
        )
    if found.lag > 0.98 * LONGEST_LAG or found.dead_time > 0.98 * LONGEST_DEAD_TIME:
        raise InputError(
            f"{drive.source}: fits no lag up to {LONGEST_LAG:g} s with a dead time up to "
            f"{LONGEST_DEAD_TIME:g} s; check that the command is {_a(commanded)}, and that it "
            "and the speed are on one clock"
        )
    widest = max(_WIDEST, _WIDEST_SHARE * (found.lag + found.dead_time))
    for name, (low, high), allowed, unit in (
        ("lag", found.lag_interval, widest, " s"),
        ("dead time", found.dead_time_interval, widest, " s"),
        ("gain", found.gain_interval, _WIDEST_SHARE * abs(found.gain), ""),
    ):
        if not high - low <= 2 * allowed:
            why = (
                f"the {name} could be anything from {low:.2f} to {high:.2f}{unit}: the command "
                "changes too seldom, too smoothly or too little for the errors in the speed"
            )
            raise _too_little(drive, commanded, why)
    if found.gain < 0:
        raise InputError(
            f"{drive.source}: the speed falls when the command rises; if the command is a "
            "deceleration, change its sign"
        )
    if not drive.has_units and not _PLAUSIBLE_GAIN[0] < found.gain < _PLAUSIBLE_GAIN[1]:
        raise InputError(
            f"{drive.source}: does not give its units, and in SI the gain would be "
            f"{found.gain:.2f}; set `unit` and `command_unit`"
        )
