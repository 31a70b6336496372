"""Upper bounds on a linear system's responses to a pulse (docs/proof.md, step 2)."""

import numpy as np

BLOCK_DOUBLINGS = 7  # responses are summed 2⁷ steps at a time
MOST_STEPS = 2**20
SETTLED = 1e-4  # ‖Aⁿ‖ at which the sum stops, and the bound on its tail takes over


def pulse_norms(
    systems: np.ndarray, inputs: np.ndarray, outputs: np.ndarray, most_steps: int = MOST_STEPS
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bounds on the sum and the greatest of |c·Aᵏ·b| over all k ≥ 0, as [A, b, c].

    The b are the rows of `inputs` and the c those of `outputs`. The third result says which A
    settle; the bounds for the others mean nothing.
    """
    size = systems.shape[-1]
    usable = np.isfinite(systems).all(axis=(1, 2))
    systems = np.where(usable[:, None, None], systems, 0)
    usable &= np.abs(np.linalg.eigvals(systems)).max(axis=1) < 0.1 ** (1 / most_steps)
    rows, leap = _block(np.where(usable[:, None, None], systems, 0), outputs)
    inputs = np.vstack([np.eye(size), inputs])  # the unit vectors' responses bound the tails
    states = np.broadcast_to(inputs, (len(systems), *inputs.shape))
    sums = np.zeros((len(systems), len(inputs), len(outputs)))
    peaks = np.zeros_like(sums)
    for _ in range(most_steps >> BLOCK_DOUBLINGS):
        sizes = np.abs(states @ rows).reshape(*sums.shape, -1)
        sums += sizes.sum(axis=-1)
        np.maximum(peaks, sizes.max(axis=-1), out=peaks)
        states = states @ leap
        remaining = np.abs(states[:, :size]).sum(axis=1).max(axis=1)  # ‖Aⁿ‖∞
        if remaining.max() < SETTLED:
            break
    usable &= remaining < 1
    left = np.abs(states).max(axis=2, keepdims=True)  # ‖Aⁿ·b‖∞
    repeats = 1 / (1 - np.where(usable, remaining, 0))[:, None, None]
    sums += left * sums[:, :size].sum(axis=1, keepdims=True) * repeats
    peaks = np.maximum(peaks, left * peaks[:, :size].sum(axis=1, keepdims=True))
    return sums[:, size:], peaks[:, size:], usable


def _block(systems: np.ndarray, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """c·Aᵏ for one block of steps, as [A, state, c and k], and (A to the block)ᵀ."""
    rows = np.broadcast_to(outputs[:, None], (len(systems), len(outputs), 1, outputs.shape[1]))
    power = systems
    for _ in range(BLOCK_DOUBLINGS):
        rows = np.concatenate([rows, rows @ power[:, None]], axis=2)
        power = power @ power
    rows = rows.reshape(len(systems), -1, outputs.shape[1])
    return rows.transpose(0, 2, 1).copy(), power.transpose(0, 2, 1)
