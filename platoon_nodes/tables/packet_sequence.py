"""Where the packets that a log holds stand among all that were sent."""

import numpy as np

HOLE = 1.75  # usual steps between two rows, from which a row is taken to be missing


def sending_period(times: np.ndarray) -> float:
    """The period of a sender whose packets came at these rising times, some being lost."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    # Under heavy loss, the usual step is itself several periods long.
    fractions = (usual / parts for parts in (1, 2, 3, 4))
    period = next((p for p in fractions if _is_near_multiple(steps, p).mean() >= 0.9), usual)
    counts = np.round(steps / period)
    regular = _is_near_multiple(steps, period) & (counts <= round(usual / period)) & (counts > 0)
    periods = steps[regular] / counts[regular]
    mean = float(periods.mean())
    # Senders are set to round periods or rates, and an error of 1% would read as that much loss.
    rounded = min(float(f"{mean:.2g}"), 1 / float(f"{1 / mean:.1g}"), key=lambda p: abs(p - mean))
    doubt = max(0.005 * mean, 3 * periods.std() / np.sqrt(len(periods)))
    return rounded if abs(rounded - mean) < doubt else mean


def is_periodic(times: np.ndarray, period: float) -> bool:
    """Of steps that are quite random, 40% fall near a multiple of any period."""
    return bool(_is_near_multiple(np.diff(times), period).mean() > 0.55)


def _is_near_multiple(steps: np.ndarray, period: float) -> np.ndarray:
    return np.abs(steps / period - np.round(steps / period)) < 0.2


def reception_slots(times: np.ndarray, period: float) -> np.ndarray:
    """Each packet's own slot: the nearest, or an earlier one where packets came in a bunch."""
    order = np.arange(len(times))
    lost_before = np.round((times - times[0]) / period) - order
    return order + np.maximum(np.minimum.accumulate(lost_before[::-1])[::-1], 0)


def sending_slots(times: np.ndarray, period: float) -> np.ndarray:
    """A slot for each packet, and empty ones in each hole of the sending times."""
    steps = np.diff(times) / period
    return np.append(0, np.cumsum(np.where(steps >= HOLE, np.round(steps), 1)))


def unwrap_counter(numbers: np.ndarray) -> np.ndarray:
    """Sequence numbers from 0, past the wrap of a counter such as a BSM's, which ends at 127."""
    steps = np.diff(numbers)
    modulus = 2.0 ** max(7, int(numbers.max()).bit_length())
    if (steps < -modulus / 2).any():
        late = (
            modulus / 8
        )  # A packet this far back was overtaken; any further, the counter wrapped.
        steps = (steps + late) % modulus - late
    counted = np.append(0, np.cumsum(steps))
    return counted - counted.min()
