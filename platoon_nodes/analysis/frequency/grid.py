"""The frequencies at which a sampled system is evaluated."""

import numpy as np

# Stands for 0 Hz, where a position's gain has no value. A slower mode counts as not dying out.
LOWEST = 1e-6  # Hz


class Frequencies:
    """Any frequencies in Hz, up to half the sampling rate. `delay` is q, a delay of one period."""

    def __init__(self, hertz: np.ndarray, period: float) -> None:
        self.hertz, self.period = hertz, period
        self._angles = 2 * np.pi * period * hertz
        self.delay = self.delayed(1)
        self.difference = -np.expm1(-1j * self._angles)  # 1 − q, with all its digits

    def delayed(self, steps: int) -> np.ndarray:
        return np.exp(-1j * steps * self._angles)

    def polynomial(self, coefficients: np.ndarray) -> np.ndarray:
        """Σ c[…, k]·qᵏ, with the frequency in place of the last axis."""
        powers = np.arange(coefficients.shape[-1])
        powers = powers[np.any(coefficients.reshape(-1, len(powers)), axis=0)]
        values: np.ndarray = coefficients[..., powers] @ np.exp(
            -1j * np.outer(powers, self._angles)
        )
        return values

    def integral(self) -> np.ndarray:
        """From a speed that is a true sine to its position."""
        return self.period / (1j * self._angles)


class EvenFrequencies(Frequencies):
    """Those of a Fourier transform over `steps`, from which an impulse response follows."""

    def __init__(self, steps: int, period: float) -> None:
        super().__init__(np.maximum(np.fft.rfftfreq(steps, period), LOWEST), period)
        self._steps = steps

    def polynomial(self, coefficients: np.ndarray) -> np.ndarray:
        if not 4 < coefficients.shape[-1] <= self._steps:
            return super().polynomial(coefficients)
        values = np.fft.rfft(coefficients, self._steps)
        values[..., :1] = Frequencies(self.hertz[:1], self.period).polynomial(coefficients)
        return values

    def integral(self) -> np.ndarray:
        """Of a speed that is linear between steps."""
        return 0.5 * self.period * (1 + self.delay) / self.difference
