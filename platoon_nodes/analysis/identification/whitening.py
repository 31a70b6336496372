"""How a measured speed strays from the model's, and how to make those errors white.

It strays by three things: the sensor's white noise; `jolts`, a white acceleration; and `hills`, an
acceleration that wanders. The last two are variances per second, over the variance of the noise.
The errors in the speed's second differences then have a covariance of five bands, whose Cholesky
factor whitens them in a time that is proportional to the rows.

The hills are tied to the jolts, so that they matter only over more than _SLOW. Left free, they take
in whatever a real vehicle does that the model cannot, and the fit then matches the jerk and not the
speed. A commanded speed is held by the vehicle's own loop, so its jolts are as slow as that too.
"""

import numpy as np
from scipy.linalg import cholesky_banded

from platoon_nodes.analysis.identification.drive import Samples
from platoon_nodes.analysis.identification.response import solve_lower

_SLOW = 3.0  # s
_SIZES = np.logspace(0, 9, 28)


class Whitening:
    """A filter that whitens errors. At a `size` of 1, jolts outweigh noise beyond _SLOW."""

    def __init__(self, samples: Samples, size: float) -> None:
        self._steps = np.diff(samples.times)
        jolts = size * np.mean(self._steps[samples.is_joined]) / _SLOW**2
        hills = jolts / _SLOW**2
        self._rows = rows = np.flatnonzero(samples.is_joined[:-1] & samples.is_joined[1:])
        one, two = self._steps[rows], self._steps[rows + 1]
        first, middle, last = 1 / one, -1 / one - 1 / two, 1 / two  # a row's three weights
        bands = np.zeros((3, len(rows)))
        bands[0] = first**2 + middle**2 + last**2 - jolts * middle + hills * (one + two) / 3
        shared = middle[:-1] * first[1:] + last[:-1] * (middle[1:] - jolts) + hills * two[:-1] / 6
        bands[1, :-1] = shared * (rows[1:] - rows[:-1] == 1)
        bands[2, :-2] = last[:-2] * first[2:] * (rows[2:] - rows[:-2] == 2)
        self._factor = cholesky_banded(bands, lower=True, check_finite=False)

    def __len__(self) -> int:
        return len(self._rows)

    def __call__(self, speeds: np.ndarray) -> np.ndarray:
        """Of one series of speeds, or of each column."""
        return solve_lower(self._factor, np.diff(np.diff(speeds.T) / self._steps).T[self._rows])

    def deviance(self, errors: np.ndarray) -> float:
        """−2 log of the likelihood of these errors in the speed, but for a constant."""
        cost = np.sum(self(errors) ** 2) + 1e-18
        return float(len(self) * np.log(cost) + 2 * np.log(self._factor[0]).sum())


def likeliest_size(samples: Samples, errors: np.ndarray) -> float:
    """The size of the jolts that best explains these errors in the speed."""
    return float(min(_SIZES, key=lambda size: Whitening(samples, size).deviance(errors)))
