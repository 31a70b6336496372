"""What mypy is told of a certificate's parts is true of those that scenarios give."""

from typing import get_type_hints

import pytest
from typed import departures

from platoon_nodes import CertifyResult, certify

_LIMITS = {"platoon.count": 2, "platoon.acceleration_limits": [-6, 2], "platoon.spacing": 60}
_SHIELDED = {**_LIMITS, "duration": 5, "leader.driven": True, "shield": {}}


@pytest.mark.parametrize(
    ("part", "overrides"),
    [
        ("contraction", _LIMITS),
        ("contraction", {**_LIMITS, "platoon.controller.type": "acc"}),
        ("small_gain", _LIMITS),
        ("shield", _SHIELDED),
        ("radio", {**_SHIELDED, "shield.beacon_age": 0.2}),
        ("route", {**_SHIELDED, "road.grade": [[0, 0], [100, -0.05]]}),
        ("arrangement", _SHIELDED),
    ],
)
def test_a_part_of_a_certificate_has_its_declared_type(part, overrides, tmp_path):
    arrange = tmp_path / "arranged.yaml" if part == "arrangement" else None
    found = getattr(certify("default", overrides=overrides, arrange=arrange), part)
    assert found
    assert departures(found, get_type_hints(getattr(CertifyResult, part).func)["return"]) == []
