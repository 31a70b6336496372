"""The generated C as an outside controller, through examples/c_controller.py."""

import signal
import sys

import numpy as np
import pytest
from c_programs import build, emergency, needs
from support import ROOT, batch

from platoon_nodes import codegen
from platoon_nodes.rig.ros.plan.middleware import fast_dds_profile

pytest.importorskip("rclpy")


@pytest.mark.further
@needs("gcc")
def test_it_drives_a_vehicle_over_ros_and_the_trace_is_batchs(bench, tmp_path):
    # Link models do not apply to what an outside controller hears, so only vehicle 3's are lossy.
    links = [{"from": sender, "to": 3, "loss": 0.3} for sender in (0, 2)]
    document = emergency(network={"links": links}, duration=12)
    program = build(codegen(document, vehicle=2, out=tmp_path / "c", steps=1).path, "host/serve.c")
    command = sys.executable, ROOT / "examples/c_controller.py", program, "--vehicle", 2
    outside = bench.start(*command, "--count", 3, **fast_dds_profile(by_udp=True))
    rig = {"wait": 120, "patience": 120}
    bench.run(document | {"vehicles": {2: {"external": "controller"}}, "rig": rig}).ends(0)
    outside.ends(0, -signal.SIGALRM)  # its alarm, if Fast DDS hung as it left

    inside, run = batch(document, compiled=False), bench.results()
    assert inside.column("shielded")[:, 2].any() and inside.column("mode")[:, 2].any()
    for name in ("position", "speed", "command"):
        np.testing.assert_allclose(run.column(name), inside.column(name), rtol=0, atol=1e-9)
