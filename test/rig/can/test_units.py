import pytest
from scipy import constants

from platoon_nodes.rig.can.quantities import si_factor


@pytest.mark.parametrize(
    ("dimension", "spellings", "size"),
    [
        ("speed", ["km/h", "kph", "KPH", "km/hr", "Km / h", "[km/h]"], constants.kmh),
        ("speed", ["mph", "MPH"], constants.mph),
        ("speed", ["m/s", "m/sec", "m s^-1"], 1),
        ("acceleration", ["m/s^2", "m/s²", "m/s2", "m/s/s", "m/sec^2", "m·s⁻²", "m/s**2"], 1),
        ("acceleration", ["g", "G"], constants.g),
        ("length", ["m", "Meters"], 1),
        ("length", ["ft"], constants.foot),
        ("time", ["s", "sec", "seconds"], 1),
        ("time", ["ms", "msec"], constants.milli),
        ("time", ["µs"], constants.micro),
        ("share", ["%"], 0.01),
    ],
)
def test_spellings(dimension, spellings, size):
    assert [si_factor(unit, dimension) for unit in spellings] == pytest.approx(
        [size] * len(spellings)
    )
