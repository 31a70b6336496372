import importlib.util
import json
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, batch, few

# In a process of its own, since libsumo brings libraries that clash with Arrow's.
SCRIPT = """
import json, sys
import sumo_platoon as peer
count, laws = int(sys.argv[1]), sys.argv[2:]
runs = {law: [peer.scenario(law, count, 80), peer.motion(law, count, 80)[6000:]] for law in laws}
print(json.dumps(runs))
"""
LAWS = "acc", "path", "ploeg", "consensus", "flatbed"


@pytest.fixture(scope="module")
def in_sumo():
    if not importlib.util.find_spec("libsumo"):
        pytest.skip("libsumo is not installed")
    command = [sys.executable, "-c", SCRIPT, str(few(3, 7)), *LAWS]
    printed = subprocess.check_output(command, cwd=ROOT / "benchmarks")
    return json.loads(printed.splitlines()[-1])


@pytest.mark.further
@pytest.mark.parametrize("law", LAWS)
def test_the_gain_of_each_hop_and_the_gaps_are_sumos(law, in_sumo):
    scenario, motion = in_sumo[law]
    positions, speeds = np.moveaxis(motion, -1, 0)
    swings = np.ptp(speeds, axis=0)
    ours = batch(scenario, {"metrics.from": 60})
    found = [vehicle["ratio_speed_linf"] for vehicle in ours.summary["per_vehicle"]]
    assert found == pytest.approx(swings[1:] / swings[:-1], rel=0.01)
    gaps = -np.diff(positions) - 4
    np.testing.assert_allclose(ours.column("gap")[6001:, 1:], gaps, rtol=0, atol=0.05)
