"""Which model a log bears out. The plain one stands unless another is clearly better."""

from dataclasses import dataclass, replace

import numpy as np

from platoon_nodes.analysis.identification.drive import Drive, Samples, Signal
from platoon_nodes.analysis.identification.fit import Answer, Fit, fit
from platoon_nodes.analysis.identification.models import LATE, WHOLE, in_parts, whole
from platoon_nodes.analysis.identification.response import Reading, readings

_JOLTED = 10.0  # the size of the errors from which they are more than the sensor's noise
_NOTABLE_TIME = 0.05  # s, between two parts' lags, dead times or sums of both
_NOTABLE_GAIN = 0.1  # of the greater gain
_NOTABLE_MOTION = 0.015  # of the swing in what is commanded, between two models
_SETTLED = 0.2  # of the command: how near the model must have come to it
_STANDING = 0.2  # of the command, for the measured speed
_LEAST_SECONDS = 1.0


@dataclass(frozen=True)
class Candidate:
    """A fit to one reading of `command`, which is the logged one less any dead band."""

    fit: Fit
    command: Signal
    reading: Reading
    dead_band: list[float] | None

    @property
    def answers(self) -> dict[str, Answer]:
        """With dead times that count from when a command was given."""
        return {name: self._as_given(answer) for name, answer in self.fit.answers.items()}

    def _as_given(self, answer: Answer) -> Answer:
        shortest, longest = answer.dead_time_interval
        # Commands that change anywhere between two rows jolt the speed, and blur the dead time.
        is_anywhere = self.fit.size > _JOLTED and longest - shortest > self.reading.doubt / 8
        lead = self.reading.doubt / 2 if is_anywhere else self.reading.lead
        return replace(
            answer,
            dead_time=max(answer.dead_time - lead, 0.0),
            dead_time_interval=(max(shortest - self.reading.doubt, 0.0), longest),
        )


@dataclass(frozen=True)
class Selection:
    """The best candidate, and where that has one timing, the fits of the command in parts.

    `answer` has the values of the slowest part. Its intervals span those of all the parts, or of
    all the readings.
    """

    best: Candidate
    answer: Answer
    parted: list[Fit]
    has_other_shape: bool  # The answer is alike for all commands, but is not that of one lag.

    @property
    def parts(self) -> dict[str, Answer]:
        """The answer to each part of the command; none where it is answered as a whole."""
        return {name: answer for name, answer in self.best.answers.items() if name != WHOLE}


def plain_candidates(drive: Drive, commanded: str, samples: Samples) -> list[Candidate]:
    """The fit of the whole command in each of its readings, with the best first."""
    command, (first, *others) = drive.command, readings(drive)
    found, band = fit(whole(command, first, commanded), samples), None
    if commanded == "speed" and (band := _dead_band(found, samples)):
        command = Signal(command.times, command.values * (np.abs(command.values) > band[0]))
        found = fit(whole(command, first, commanded), samples)
    candidates = [Candidate(found, command, first, band)]
    for other in others:
        candidates.append(
            Candidate(found.of(whole(command, other, commanded)), command, other, band)
        )
    return sorted(candidates, key=lambda candidate: candidate.fit.cost)


def select(plain: list[Candidate], commanded: str, samples: Samples) -> Selection:
    """The best of the plain fits, or a fit in parts where that is clearly better."""
    parted = [
        replace(candidate, fit=candidate.fit.of(model))
        for candidate in plain
        for model in in_parts(candidate.command, candidate.reading, commanded, samples)
    ]
    better = [each for each in parted if _is_better(each.fit, plain[0].fit, samples)]
    best = min(better, key=lambda candidate: candidate.fit.cost, default=None)
    has_other_shape = best is not None and best.fit.model.parts[-1].name == LATE
    if best and not has_other_shape:
        best = replace(best, fit=best.fit.settled())
        answers = [*best.answers.values()]
        slowest = max(answers, key=lambda answer: answer.lag + answer.dead_time)
    else:
        best, answers = plain[0], [candidate.answers[WHOLE] for candidate in plain]
        slowest = answers[0]
    ends = np.array([(a.lag_interval, a.dead_time_interval, a.gain_interval) for a in answers])
    spans = zip(ends.min(axis=(0, 2)).tolist(), ends.max(axis=(0, 2)).tolist(), strict=True)
    answer = Answer(slowest.lag, slowest.dead_time, slowest.gain, *spans)
    fits = [each.fit for each in parted if each.reading is best.reading]
    return Selection(best, answer, fits if best.fit.model.timings == 1 else [], has_other_shape)


def _is_better(parted: Fit, plain: Fit, samples: Samples) -> bool:
    """Whether it beats the plain fit by a difference that matters. A clean log shows any."""
    timings = parted.point.reshape(-1, 2)
    parts_differ = (
        np.ptp([*timings.T, timings.sum(axis=1)], axis=1).max() > _NOTABLE_TIME
        or np.ptp(parted.gains) > _NOTABLE_GAIN * np.abs(parted.gains).max()
    )
    motions = np.array([parted.speeds(samples.times), plain.speeds(samples.times)])
    if plain.model.is_acceleration:
        motions = np.diff(motions) / np.diff(samples.times)
    fits_differ = np.std(motions[0] - motions[1]) > _NOTABLE_MOTION * np.std(motions[1])
    return bool(parts_differ and fits_differ and parted.beats(plain))


def _dead_band(found: Fit, samples: Samples) -> list[float] | None:
    """The greatest command under which the vehicle stands, and the least that moves it."""
    response, (lag, dead_time) = found.model.parts[0].response, found.point
    wanted = np.abs(response.command.at(samples.times - dead_time))
    due = np.abs(response.speed(samples.times, lag, dead_time))
    rows = np.flatnonzero(np.abs(due - wanted) < _SETTLED * wanted)
    levels, level = np.unique(wanted[rows], return_inverse=True)
    stands = np.abs(samples.speeds[rows]) < _STANDING * found.gains[0] * wanted[rows]
    # By how many rows standing outweighs moving, under the commands up to each level.
    votes = np.cumsum(np.bincount(level, np.where(stands, 1, -1)))[:-1]
    if votes.max(initial=0) < _LEAST_SECONDS * len(samples) / samples.seconds:
        return None
    return [float(value) for value in levels[votes.argmax() :][:2]]
