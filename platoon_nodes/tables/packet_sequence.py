"""Where the packets that a log holds stand among all that were sent."""

import numpy as np

HOLE = 1.75  # usual steps between two rows, from which a row is taken to be missing
_OVERTAKEN = 1 / 8  # of a counter's range: a packet that falls back no further was only late
_SAMPLED = 2000  # steps
_FEW = 16  # packets, which may be overtaken or lost with no other sign


def _usual_period(times: np.ndarray) -> float:
    """The median step of rising times, or under heavy loss the part of it that is one period."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    steps = steps[steps < 3 * usual][:_SAMPLED]
    to_beat = max(0.25, _phase(steps, usual).real + 0.1)
    if to_beat > 1:
        return usual
    tried = np.geomspace(usual / 8, 1.25 * usual, 200)
    fits = {float(p): _phase(steps, p).real for p in tried if _is_common_step(steps, p)}
    return max([usual, *fits], key=lambda period: fits.get(period, to_beat))


def _is_common_step(steps: np.ndarray, period: float) -> bool:
    """Whatever the loss, many packets follow the one before. One tick of the clock is rarer."""
    counts = np.bincount(np.round(steps / period).astype(int), minlength=2)
    return bool(counts[1] >= counts.max() / 2)


def _phase(spans: np.ndarray, period: float) -> complex:
    """The mean place of the spans in the cycle: 1 if all are whole periods, and 0 if random."""
    return complex(np.exp(2j * np.pi * spans / period).mean())


def sending_period(times: np.ndarray) -> float:
    """The period of a sender whose packets came at these rising times, some being lost.

    A packet's jitter weighs less in a longer span, so the period is fitted to ever longer ones.
    """
    period, doubt, lag = _usual_period(times), 0.0, 1
    while lag <= len(times) / 2:
        spans = times[lag:] - times[:-lag]
        spans = spans[spans <= 1.5 * np.median(spans)]  # those with no outage in them
        phase, periods = _phase(spans, period), spans.mean() / period
        if abs(phase) < 0.2:
            break
        period *= 1 + np.angle(phase) / (2 * np.pi * periods)
        doubt, lag = period / periods / 10, 2 * lag
    # Senders are set to round periods or rates, and an error of 1% would read as that much loss.
    rounds = float(f"{period:.2g}"), 1 / float(f"{1 / period:.1g}")
    rounded = min(rounds, key=lambda p: abs(p - period))
    return rounded if abs(rounded - period) < doubt else float(period)


def is_periodic(times: np.ndarray, period: float) -> bool:
    """Whether most steps are whole periods. Of random ones 40% are, and of a few, more may be."""
    steps = np.diff(times) / period
    needed = np.clip(0.4 + 2 / np.sqrt(len(steps)), 0.55, 0.8)
    return bool(np.mean(np.abs(steps - np.round(steps)) < 0.2) > needed)


def reception_slots(times: np.ndarray, period: float) -> np.ndarray:
    """Each packet's own slot: the nearest, or an earlier one where packets came in a bunch."""
    order = np.arange(len(times))
    lost_before = np.round((times - times[0]) / period) - order
    return order + np.maximum(np.minimum.accumulate(lost_before[::-1])[::-1], 0)


def sending_slots(times: np.ndarray, period: float) -> np.ndarray:
    """A slot for each packet, and empty ones in each hole of the sending times."""
    steps = np.diff(times) / period
    return np.append(0, np.cumsum(np.where(steps >= HOLE, np.round(steps), 1)))


def unwrap_counter(numbers: np.ndarray, times: np.ndarray | None = None) -> np.ndarray:
    """Sequence numbers from 0, past the wrap of a counter such as a BSM's, which ends at 127.

    Only the packets' `times` can show that it went all the way round in an outage.
    """
    steps = np.diff(numbers)
    modulus = 2.0 ** max(7, int(numbers.max()).bit_length())
    due = _packets_due(numbers, times)
    wrapped = (steps + _OVERTAKEN * modulus) % modulus - _OVERTAKEN * modulus
    if (steps < -modulus / 2).any():
        steps = wrapped
    if (np.diff(numbers) < -_FEW).any():
        timed = wrapped + modulus * np.round((due - wrapped) / modulus)
        steps = np.where((due > modulus / 2) & _is_about(timed, due), timed, steps)
    counted = np.append(0, np.cumsum(steps))
    return counted - counted.min()


def _packets_due(numbers: np.ndarray, times: np.ndarray | None) -> np.ndarray:
    """How many packets each step of the times holds at the usual rate, or NaN."""
    steps = np.diff(numbers)
    passed = np.full(len(steps), np.nan) if times is None else np.diff(times)
    rising = (steps > 0) & (passed > 0)
    if not rising.any():
        return np.full(len(steps), np.nan)
    return passed / np.median(passed[rising] / steps[rising])


def _is_about(counted: np.ndarray, due: np.ndarray) -> np.ndarray:
    return np.abs(counted - due) <= 2 + due / 10


def restarts(numbers: np.ndarray, slots: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The steps at which a counter falls to its start, and neither a wrap nor the time fits."""
    counted = np.diff(slots)
    falls = (numbers[1:] <= 1) & (np.diff(numbers) < -_FEW)
    is_wrap = (counted > 0) & (counted <= _FEW)
    return falls & ~is_wrap & ~_is_about(counted, _packets_due(numbers, times))
