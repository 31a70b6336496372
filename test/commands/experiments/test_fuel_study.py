"""The study of proved gaps and fuel."""

import pytest
import yaml

from platoon_nodes.analysis.certificate.stopping import stopping
from platoon_nodes.commands.experiments import studies
from platoon_nodes.commands.experiments.study_folder import Study

# The fleets by radar, by radar and arranged, with beacons, and with both: a pair's first is worse.
PAIRS = (0, 1), (0, 2), (1, 3), (2, 3)


@pytest.fixture(autouse=True)
def three_trucks(monkeypatch):
    short = yaml.safe_load(studies.TRUCKS.read_text()) | {"duration": 20}
    short["platoon"]["count"], short["vehicles"] = 2, {i: short["vehicles"][i] for i in (1, 2)}
    monkeypatch.setattr(studies, "TRUCKS", short)


@pytest.mark.further
def test_arranging_and_beacons_each_shorten_the_proved_gaps():
    proofs = [stopping(fleet) for _, fleet in studies.fleets()]
    assert all(proof.holds for proof in proofs)
    assert all(proofs[near].safe_gaps.sum() < proofs[far].safe_gaps.sum() for far, near in PAIRS)


@pytest.mark.soak
def test_the_shorter_gaps_save_more(tmp_path):
    rows = studies.fuel_study(Study(tmp_path, seeds=1))
    saved = [row["fuel saved, %"] for row in rows]
    assert all(saved[near] > saved[far] > 0 for far, near in PAIRS)
    assert not any(row["runs that collide"] for row in rows)
    assert (tmp_path / "fuel.pdf").exists()
