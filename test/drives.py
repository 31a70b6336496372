"""Logs of a vehicle with a known lag and dead time, made with SciPy alone, and their fits."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from platoon_nodes.analysis.identification.drive import Drive, Signal
from platoon_nodes.analysis.identification.identify import identify
from platoon_nodes.core.errors import InputError

STEP = 0.001  # s


class Logger(NamedTuple):
    """One that reads the command and the speed by its own clock."""

    controller_rate: float | None = 100  # Hz; None is the logger's own rate, at another phase
    jitter: float = 0.0  # the share by which the time between two rows varies
    stamp_error: float = 0.0  # the range of the error in a row's time, in rows
    quantum: float = 1e-9  # m/s
    repeats: int = 1  # rows for which it holds each reading of the speed


def simulated_log(
    seed,
    lag=0.4,
    dead_time=0.2,
    gain=1.0,
    *,
    commanded="acceleration",
    seconds=60,
    rate=20,
    noise=0.03,
    hills=0.0,
    wish=None,
    brakes=None,
    logger=None,
):
    """Times, and the command and the noisy speed at each.

    `hills` is the standard deviation of a disturbance, in m/s², that wanders over about 5 s.
    `brakes` is the lag, dead time and gain of commands under 0, where they differ.
    With no `logger` the rows are uneven, and commands change only at them.
    """
    draw = np.random.default_rng(seed)
    jitter = logger.jitter if logger else 0.5
    rows = np.cumsum(draw.uniform(1 - jitter, 1 + jitter, int(2 * seconds * rate)) / rate / STEP)
    rows = np.append(0, rows[rows < seconds / STEP - 1].round().astype(int))
    switches = np.cumsum(draw.uniform(1, 3, seconds))
    sizes = draw.uniform(0.5, 1.5, seconds + 1) * (-1) ** np.arange(seconds + 1)
    steps = np.arange(rows[-1] + 1)
    given = rows
    if logger:
        period = round(1 / (logger.controller_rate or rate) / STEP)
        given = np.append(0, steps[draw.integers(1, period) :: period])
    commands = wish(given * STEP) if wish else sizes[np.searchsorted(switches, given * STEP)]
    commands = commands + (2 if commanded == "speed" else 0)
    held = commands[np.searchsorted(given, steps, "right") - 1]
    lagged = answer(np.maximum(held, 0), lag, dead_time, gain)
    lagged += answer(np.minimum(held, 0), *(brakes or (lag, dead_time, gain)))
    pushes = lfilter([np.sqrt(2 * STEP / 5)], [1, STEP / 5 - 1], draw.normal(0, hills, len(held)))
    if commanded == "speed":
        speeds = lagged + pushes
    else:
        speeds = 25 + STEP * (np.cumsum(lagged + pushes) - lagged / 2)
    times, speeds = rows * STEP, speeds[rows] + draw.normal(0, noise, len(rows))
    if logger:
        times = times + draw.uniform(-0.5, 0.5, len(rows)) * logger.stamp_error / rate
        speeds = np.round(speeds / logger.quantum) * logger.quantum
        speeds = np.repeat(speeds[:: logger.repeats], logger.repeats)[: len(rows)]
    return times, held[rows], speeds


def answer(commands, lag, dead_time, gain):
    """The acceleration that a drive or a brake gives, for a command at every STEP."""
    late = gain * np.append(np.zeros(round(dead_time / STEP)), commands)[: len(commands)]
    left = np.exp(-STEP / lag) if lag else 0.0
    return lfilter([0, 1 - left], [1, -left], late)


def fitted(times, commands, speeds, commanded="acceleration", has_units=True, is_sampled=False):
    signals = Signal(times, commands), Signal(times, speeds)
    return identify(Drive("log", *signals, commanded, has_units, [], is_sampled))


def campaign(count, **options):
    """For each log not refused: the errors of lag, dead time and gain, and which are covered.

    Also how many of them were taken for a vehicle that is not the model's.
    """
    errors, covered, doubted = [], [], 0
    for seed in range(count):
        truth = np.random.default_rng([seed, 1]).uniform([0.1, 0, 0.8], [0.8, 0.4, 1.2]).round(3)
        log = simulated_log(seed, *truth, **options)
        commanded = options.get("commanded", "acceleration")
        try:
            found = fitted(*log, commanded, is_sampled="logger" in options)
        except InputError:
            continue
        lows, highs = zip(
            found.lag_interval, found.dead_time_interval, found.gain_interval, strict=True
        )
        errors.append([found.lag, found.dead_time, found.gain] - truth)
        covered.append((lows <= truth) & (truth <= highs))
        doubted += bool(found.doubts)
    return np.abs(errors), np.array(covered), doubted
