"""The table of laws. A built-in law is one function and one row here.

The scenario's keys, a node's parameters, the columns, the beacons that batch passes on and the
beacons whose age makes a vehicle fall back all follow from the row.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from platoon_nodes.onboard.topology import LEADER, LINKS, PREDECESSOR

OWN_ACCELERATION, MEASURED_ACCELERATIONS = "acceleration", "measured_acceleration"
# All that a law may read beyond its constants, its place, its speed and its radar.
READINGS = (*LINKS, OWN_ACCELERATION, MEASURED_ACCELERATIONS)


class Constant(NamedTuple):
    """A default of None comes from the shipped gains file. One of False makes a flag."""

    default: float | None
    low: float = 1e-3
    high: float = 1e6
    unit: str = ""
    # The range in which `platoon tune` looks. None for one that sets the gap, or must stay.
    search: tuple[float, float] | None = None

    @property
    def is_flag(self) -> bool:
        """Whether it is true or false, and no number."""
        return isinstance(self.default, bool)


@dataclass(frozen=True)
class Law:
    """A row of the table. Its function has the same name. A vehicle's `hears` narrows `reads`."""

    name: str
    reads: tuple[str, ...] = ()
    constants: Mapping[str, Constant] = field(default_factory=dict)
    # A law runs for every slot and is kept where it applies, so that its loop vectorises. One that
    # calls the maths library cannot, and runs for its own slots alone.
    vectorises: bool = True


def _gain(default: float | None, least: float, greatest: float) -> Constant:
    return Constant(default, low=0.0, search=(least, greatest))


_STANDSTILL_GAP = Constant(2.0, low=0.0, unit="m")

_ROWS = (
    Law(
        "asymmetric",
        LINKS,
        {
            "epsilon": Constant(None, 0.0, 1.0, search=(0.0, 1.0)),
            "kp0": _gain(None, 1e-3, 20.0),
            "kv0": _gain(None, 1e-2, 20.0),
            "kv": _gain(None, 1e-2, 20.0),
            # Only kp1·kp2 acts on small errors, so tuning leaves kp2, which says what is small.
            "kp1": _gain(None, 1e-2, 50.0),
            "kp2": Constant(None, low=0.0),
            "feedforward": Constant(False),
        },
    ),
    Law(
        "acc",
        (),
        {
            "headway": Constant(1.2),
            "standstill_gap": _STANDSTILL_GAP,
            "gap_gain": _gain(0.1, 1e-2, 20.0),
        },
    ),
    Law(
        "ploeg",
        (PREDECESSOR, OWN_ACCELERATION),
        {
            "headway": Constant(0.5, 0.0, unit="s"),
            "standstill_gap": _STANDSTILL_GAP,
            "gap_gain": _gain(0.2, 1e-2, 20.0),
            "speed_gain": _gain(0.7, 1e-2, 20.0),
        },
    ),
    Law(
        "path",
        (PREDECESSOR, LEADER),
        {
            "c1": Constant(0.5, 0.0, 1.0, search=(0.0, 1.0)),
            "xi": Constant(1.0, 1.0, search=(1.0, 20.0)),
            "omega_n": Constant(0.2, search=(0.03, 5.0)),
        },
    ),
    Law(
        "consensus",
        (PREDECESSOR, LEADER),
        {
            "headway": Constant(0.8, 0.0, unit="s"),
            "standstill_gap": Constant(15.0, 0.0, unit="m"),
            "speed_gain": _gain(1.8, 1e-2, 20.0),
            "gap_gain": _gain(0.43, 1e-2, 20.0),
            "leader_gain": _gain(0.04, 1e-3, 20.0),
            "first_gain": _gain(0.46, 1e-2, 20.0),
        },
    ),
    Law(
        "flatbed",
        (LEADER, OWN_ACCELERATION),
        {
            "relative_headway": Constant(4.0, 0.0, unit="s", search=(0.05, 10.0)),
            "gap_gain": _gain(12.0, 1e-2, 20.0),
            "speed_gain": _gain(0.6, 1e-2, 20.0),
            "acceleration_gain": _gain(2.4, 1e-2, 10.0),
        },
    ),
    Law(
        "idm",
        (),
        {
            "headway": Constant(1.6),
            "standstill_gap": _STANDSTILL_GAP,
            "desired_speed": Constant(120 / 3.6),
            "exponent": Constant(4.0),
            "free_acceleration": Constant(0.73, search=(0.1, 10.0)),
            "comfortable_deceleration": Constant(1.67, search=(0.1, 10.0)),
        },
        vectorises=False,
    ),
    Law("python", READINGS),
    Law(
        "linear",
        READINGS,
        {
            "position_gain": _gain(1.0, 1e-2, 20.0),
            "speed_gain": _gain(2.0, 1e-2, 20.0),
            "acceleration_gain": _gain(1.0, 1e-2, 10.0),
        },
    ),
)

LAWS = {law.name: law for law in _ROWS}
PROTOCOL, USERS_LAW, LINEAR = "asymmetric", "python", "linear"
BASELINES = tuple(name for name in LAWS if name not in (PROTOCOL, USERS_LAW, LINEAR))
GAINS = tuple(name for name, c in LAWS[PROTOCOL].constants.items() if c.default is None)
CONSTANT_NAMES = tuple(dict.fromkeys(name for law in _ROWS for name in law.constants))
LAW_BITS = {name: 1 << row for row, name in enumerate(LAWS)}


def readers(reading: str) -> int:
    """The bits of the laws that read this."""
    return sum(LAW_BITS[law.name] for law in _ROWS if reading in law.reads)


READ_MEASURED = readers(MEASURED_ACCELERATIONS)


def default_constants(law: str) -> dict[str, float]:
    """Those of a law's constants that have a default in its row."""
    return {name: c.default for name, c in LAWS[law].constants.items() if c.default is not None}
