"""The models that are tried: the command as a whole, or as two parts that are answered apart."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from platoon_nodes.analysis.identification.drive import Samples, Signal
from platoon_nodes.analysis.identification.response import CommandResponse, Reading

WHOLE = "whole"
DRIVE, BRAKES = "drive", "brakes"  # a commanded acceleration above 0, and under it
CAPACITY = "capacity"  # -1 while a command is beyond the brakes, so that its gain is in m/s²
RISING, FALLING = "rising", "falling"  # a command's steps up, and down
EARLY, LATE = "early", "late"  # its halves, which fit an answer of another shape
GENTLE, HARD = "gentle", "hard"  # a command up to its median size, and the rest
_LEAST_OWN_SHARE = 0.04  # of the command's swing, that a part must not have in common with it


@dataclass(frozen=True)
class Part:
    """A part of the command, and which of its model's timings and gains answers it."""

    name: str
    response: CommandResponse
    timing: int = 0
    gain: int = 0


@dataclass(frozen=True)
class SpeedModel:
    """A speed as the sum of the answers to some parts, which add up to the command.

    A `point` holds a lag and a dead time for each timing.
    """

    parts: tuple[Part, ...]

    @property
    def is_acceleration(self) -> bool:
        return self.parts[0].response.is_acceleration

    @property
    def is_symmetric(self) -> bool:
        """Whether its two timings can be swapped.

        Under two levels of command, slow brakes give just the speed that a slow drive does.
        """
        return self.parts[-1].name in (BRAKES, LATE) and (self.timings, self.gains) == (2, 1)

    @property
    def timings(self) -> int:
        """How many pairs of a lag and a dead time it has."""
        return self.parts[-1].timing + 1

    @property
    def gains(self) -> int:
        """How many gains it has."""
        return self.parts[-1].gain + 1

    def speeds(self, times: np.ndarray, point: np.ndarray) -> np.ndarray:
        """A column for each gain: the speed that it gives if it is 1."""
        columns = np.zeros((len(times), self.gains))
        for part in self.parts:
            columns[:, part.gain] += part.response.speed(times, *point.reshape(-1, 2)[part.timing])
        return columns


def whole(command: Signal, reading: Reading, commanded: str) -> SpeedModel:
    """The plain model, with one lag, dead time and gain for the whole command."""
    return SpeedModel((Part(WHOLE, CommandResponse(reading.of(command.values), commanded)),))


def apart(
    command: Signal,
    reading: Reading,
    held: np.ndarray,
    knee: float = np.inf,
    *,
    is_tied: bool = False,
) -> SpeedModel:
    """A drive and brakes, for the commands `held` at the samples.

    The brakes give their capacity for commands under -`knee`. That is the gain times the knee if
    it `is_tied`, and otherwise free.
    """

    def response(values: np.ndarray) -> CommandResponse:
        return CommandResponse(reading.of(values), "acceleration")

    values, timing = command.values, int(held.max() > 0)
    gain = int(timing and not has_two_levels(held[held >= -knee]))
    is_beyond = (values < -knee) & (not is_tied)
    parts = [Part(DRIVE, response(values.clip(min=0)))] if timing else []
    parts.append(Part(BRAKES, response(values.clip(-knee, 0) * ~is_beyond), timing, gain))
    if is_beyond.any():
        parts.append(Part(CAPACITY, response(-1.0 * is_beyond), timing, gain + 1))
    return SpeedModel(tuple(parts))


def in_parts(
    command: Signal, reading: Reading, commanded: str, samples: Samples
) -> Iterator[SpeedModel]:
    """Each way of parting the command that these samples can put to the test."""

    def model(names: tuple[str, str], first: np.ndarray, *, timing: int, gain: int) -> SpeedModel:
        one, other = (
            CommandResponse(reading.of(values), commanded)
            for values in (first, command.values - first)
        )
        return SpeedModel((Part(names[0], one), Part(names[1], other, timing, gain)))

    held = command.at(samples.times)
    if commanded == "acceleration" and held.min() < 0 < held.max():
        yield apart(command, reading, held)
    if np.diff(held).min() < 0 < np.diff(held).max():
        rises = np.append(0, np.cumsum(np.maximum(np.diff(command.values), 0)))
        yield model((RISING, FALLING), rises, timing=1, gain=0)
    if not (commanded == "acceleration" and has_two_levels(held)):
        yield model((EARLY, LATE), command.values / 2, timing=1, gain=0)
    usual = float(np.median(np.abs(held)))
    if _shows_gain_of(np.clip(held, -usual, usual), held):
        yield model((GENTLE, HARD), np.clip(command.values, -usual, usual), timing=0, gain=1)


def has_two_levels(command: np.ndarray) -> bool:
    """Whether it drives and brakes, but each at about one level only."""
    return command.min() < 0 < command.max() and not _shows_gain_of(command.clip(max=0), command)


def _shows_gain_of(part: np.ndarray, command: np.ndarray) -> bool:
    """Whether the part's own gain differs from a gain of the whole with a steady push."""
    basis = np.column_stack([np.ones(len(command)), command])
    own = part - basis @ np.linalg.lstsq(basis, part, rcond=None)[0]
    return bool(own.std() > _LEAST_OWN_SHARE * command.std())
