"""The leader's speed against time, and its exact integral."""

import math

import numpy as np
from numpy.typing import ArrayLike


class Points:
    """Linear between the points, and constant before the first and after the last."""

    def __init__(self, times: ArrayLike, speeds: ArrayLike) -> None:
        self.times, self.speeds = np.asarray(times, float), np.asarray(speeds, float)
        if self.times[0] > 0:
            self.times = np.insert(self.times, 0, 0.0)
            self.speeds = np.insert(self.speeds, 0, self.speeds[0])
        legs = np.diff(self.times) * (self.speeds[1:] + self.speeds[:-1]) / 2
        self._distances = np.concatenate([[0.0], np.cumsum(legs)])

    def speed(self, time: float | np.ndarray) -> np.ndarray:
        return np.interp(time, self.times, self.speeds)

    def position(self, time: float | np.ndarray) -> np.ndarray:
        leg = np.maximum(np.searchsorted(self.times, time, side="right") - 1, 0)
        mean_speed = (self.speeds[leg] + self.speed(time)) / 2
        return self._distances[leg] + (time - self.times[leg]) * mean_speed

    def _slopes(self, duration: float) -> np.ndarray:
        return (np.diff(self.speeds) / np.diff(self.times))[self.times[:-1] < duration]

    def peak_acceleration(self, duration: float) -> float:
        return float(np.abs(self._slopes(duration)).max(initial=0.0))

    def peak_deceleration(self, duration: float) -> float:
        return float((-self._slopes(duration)).max(initial=0.0))

    def speed_range(self, duration: float) -> tuple[float, float]:
        speeds = np.append(self.speeds[self.times < duration], self.speed(duration))
        return float(speeds.min()), float(speeds.max())


class ByHand(Points):
    """Only its start is known beforehand. It may then be asked for any speed up to its greatest."""

    def __init__(self, speed: float, max_speed: float) -> None:
        super().__init__([0.0], [speed])
        self.max_speed = max_speed

    def speed_range(self, duration: float) -> tuple[float, float]:
        return 0.0, self.max_speed


class Sinusoid:
    """mean + amplitude·sin(2π·frequency·t)"""

    def __init__(self, mean: float, amplitude: float, frequency: float) -> None:
        self.mean, self.amplitude, self.frequency = mean, amplitude, frequency
        self.omega = 2 * math.pi * frequency

    def speed(self, time: float | np.ndarray) -> np.ndarray:
        return self.mean + self.amplitude * np.sin(self.omega * time)

    def position(self, time: float | np.ndarray) -> np.ndarray:
        half = np.sin(self.omega * time / 2)
        return self.mean * time + 2 * self.amplitude / self.omega * half * half

    def peak_acceleration(self, duration: float) -> float:
        return abs(self.amplitude) * self.omega

    peak_deceleration = peak_acceleration

    def speed_range(self, duration: float) -> tuple[float, float]:
        turns = np.minimum(np.array([0, 0.25, 0.75]) / self.frequency, duration)
        speeds = self.speed(turns)
        return float(speeds.min()), float(speeds.max())


Profile = Points | Sinusoid


def leader_rows(profile: Profile, first_step: int, steps: int, period_ns: int) -> np.ndarray:
    """For each step: position, speed, and mean acceleration over the period that begins."""
    times = np.arange(first_step, first_step + steps + 1) * period_ns / 1e9
    speeds = profile.speed(times)
    accelerations = np.diff(speeds) / (period_ns / 1e9)
    return np.column_stack([profile.position(times[:-1]), speeds[:-1], accelerations])
