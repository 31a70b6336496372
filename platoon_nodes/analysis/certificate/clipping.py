"""Commands that touch their limits now and then (docs/proof.md, step 11).

What a limit cuts from a command is one more bounded input. It can be other than 0 only at the steps
where the known part of the command comes near that limit, and only those steps are counted.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

NEARNESS = 10  # times the unforeseen part of a command without clipping, which clipping enlarges
MOST_SHARE = 0.25  # of the steps; with more, the loop through the cut hardly ever closes
FFT_SLACK = 1e-9  # of a response's whole sum, for the transform's rounding


@dataclass(frozen=True)
class Clipping:
    beyond: np.ndarray  # m/s², by follower: the most by which the known command passes a limit
    allowance: np.ndarray  # m/s²: a command that is further than this from both is left out
    sums: np.ndarray  # [follower, output]: the most that a cut of 1 m/s² at the other steps adds

    def cut(self, unforeseen: np.ndarray) -> np.ndarray:
        """The most that is cut from each follower's command, given the bound on its other part."""
        return np.maximum(self.beyond + unforeseen, 0.0)

    def covers(self, unforeseen: np.ndarray) -> bool:
        return bool((unforeseen <= self.allowance).all())


def clipping(
    commands: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray],
    unforeseen: np.ndarray,
    response: Callable[[int], np.ndarray],
) -> Clipping | None:
    """None where the commands are near their limits too often.

    Args:
        commands: their known part, as [step, follower].
        unforeseen: by follower, the bound on the rest where nothing is cut.
        response: for a follower, what a pulse on its command adds, as [step, output].
    """
    beyond = np.maximum(commands - limits[1], limits[0] - commands)
    most = beyond.max(axis=0)
    allowance = np.full(len(most), NEARNESS * (unforeseen.max() + max(most.max(), 0.0)))
    is_near = beyond + allowance > 0
    if is_near.mean(axis=0).max() > MOST_SHARE:
        return None
    sums = [_greatest_sum(np.abs(response(at)), steps) for at, steps in enumerate(is_near.T)]
    return Clipping(most, allowance, np.array(sums))


def _greatest_sum(sizes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each output, the greatest over k of the sum of sizes[k − j] over the j that count."""
    length = 2 << len(counts).bit_length()  # over twice theirs, so that nothing wraps round
    spectrum = np.fft.rfft(sizes.T, length) * np.fft.rfft(counts, length)
    sums = np.fft.irfft(spectrum, length)[:, : len(counts)]
    return sums.max(axis=1) + FFT_SLACK * sizes.sum(axis=0)
