"""What a user may ask of the tuner."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

FEWEST_TRIALS, MOST_TRIALS = 64, 100_000


@dataclass(frozen=True)
class TuningOptions:
    """The options of `platoon tune`."""

    # 2 leaves a gain margin of at least 2, and a phase margin of at least 29°.
    max_sensitivity: float = 2.0
    max_drift: float | None = None  # m; by default it goes by the gaps
    certified: bool = False
    trials: int = 512
    speed: float | None = None
    within: Mapping[str, Sequence[float]] = field(default_factory=dict)
    keep: Collection[str] = ()
