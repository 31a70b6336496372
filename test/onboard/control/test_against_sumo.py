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
law, count = sys.argv[1], int(sys.argv[2])
print(json.dumps([peer.scenario(law, count, 80), peer.motion(law, count, 80)[6000:]]))
"""


@pytest.mark.parametrize("law", ["acc", "path", "ploeg", "consensus", "flatbed"])
def test_the_gain_of_each_hop_and_the_gaps_are_sumos(law):
    if not importlib.util.find_spec("libsumo"):
        pytest.skip("libsumo is not installed")
    command = [sys.executable, "-c", SCRIPT, law, str(few(3, 7))]
    printed = subprocess.check_output(command, cwd=ROOT / "benchmarks")
    scenario, motion = json.loads(printed.splitlines()[-1])
    positions, speeds = np.moveaxis(motion, -1, 0)
    swings = np.ptp(speeds, axis=0)
    ours = batch(scenario, {"metrics.from": 60})
    found = [vehicle["ratio_speed_linf"] for vehicle in ours.summary["per_vehicle"]]
    assert found == pytest.approx(swings[1:] / swings[:-1], rel=0.01)
    gaps = -np.diff(positions) - 4
    np.testing.assert_allclose(ours.column("gap")[6001:, 1:], gaps, rtol=0, atol=0.05)
