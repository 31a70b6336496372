"""Logs of a vehicle with a known lag and dead time, made with SciPy alone, and their fits."""

import numpy as np
from scipy.signal import lfilter

from platoon_nodes.core.errors import InputError
from platoon_nodes.identification.drive import Drive, Signal
from platoon_nodes.identification.identify import identify

STEP = 0.001  # s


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
):
    """Uneven times, and the command and the noisy speed at each. A command holds until the next.

    `hills` is the standard deviation of a disturbance, in m/s², that wanders over about 5 s.
    """
    draw = np.random.default_rng(seed)
    rows = np.cumsum(draw.uniform(0.5, 1.5, 2 * seconds * rate) / rate / STEP).astype(int)
    rows = np.append(0, rows[rows < seconds / STEP])
    switches = np.cumsum(draw.uniform(1, 3, seconds))
    sizes = draw.uniform(0.5, 1.5, seconds + 1) * (-1) ** np.arange(seconds + 1)
    commands = wish(rows * STEP) if wish else sizes[np.searchsorted(switches, rows * STEP)]
    commands = commands + (2 if commanded == "speed" else 0)
    held = commands[np.searchsorted(rows, np.arange(rows[-1] + 1), "right") - 1]
    late = gain * np.append(np.zeros(round(dead_time / STEP)), held)[: len(held)]
    left = np.exp(-STEP / lag) if lag else 0.0
    lagged = lfilter([0, 1 - left], [1, -left], late)
    pushes = lfilter([np.sqrt(2 * STEP / 5)], [1, STEP / 5 - 1], draw.normal(0, hills, len(held)))
    if commanded == "speed":
        speeds = lagged + pushes
    else:
        speeds = 25 + STEP * (np.cumsum(lagged + pushes) - lagged / 2)
    return rows * STEP, commands, speeds[rows] + draw.normal(0, noise, len(rows))


def fitted(times, commands, speeds, commanded="acceleration", has_units=True):
    signals = Signal(times, commands), Signal(times, speeds)
    return identify(Drive("log", *signals, commanded, has_units, []))


def campaign(count, **options):
    """For each log not refused: the errors of lag, dead time and gain, and which are covered."""
    errors, covered = [], []
    for seed in range(count):
        truth = np.random.default_rng([seed, 1]).uniform([0.1, 0, 0.8], [0.8, 0.4, 1.2]).round(3)
        log = simulated_log(seed, *truth, **options)
        try:
            fit = fitted(*log, options.get("commanded", "acceleration")).fit
        except InputError:
            continue
        lows, highs = zip(fit.lag_interval, fit.dead_time_interval, fit.gain_interval, strict=True)
        errors.append([fit.lag, fit.dead_time, fit.gain] - truth)
        covered.append((lows <= truth) & (truth <= highs))
    return np.abs(errors), np.array(covered)
