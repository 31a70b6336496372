import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import needs_ros

from platoon_nodes.rig.ros.plan.middleware import fast_dds_profile

# Like Fast DDS when it hangs, this sleep keeps the interpreter's lock.
STUCK = """
import ctypes, rclpy.node
rclpy.node.Node.destroy_node = lambda self: ctypes.PyDLL(None).sleep(1000)
"""
PROCESS = """
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.exit_timer import exit_with
from platoon_nodes.rig.ros.runtime import ros_runtime
def main():
    with ros_runtime() as runtime:
        runtime.node("stuck")
        print("the last word")
        {}
exit_with(main)
"""


def leave(script, domain):
    return subprocess.run(
        [sys.executable, "-c", STUCK + script],
        env={**os.environ, "ROS_DOMAIN_ID": str(domain)},
        capture_output=True,
        text=True,
        timeout=120,
    )


@needs_ros
@pytest.mark.parametrize(
    ("ending", "code", "said"),
    [
        ("return 0", 0, ""),
        ("raise InputError('why')", 2, "Error: why"),
        ("1 / 0", 3, "Error: something unforeseen went wrong (ZeroDivisionError"),
    ],
)
def test_a_process_whose_middleware_hangs_still_ends_with_its_result(domain, ending, code, said):
    done = leave(PROCESS.format(ending), domain)
    assert (done.returncode, done.stdout) == (code, "the last word\n")
    assert said in done.stderr


@pytest.mark.parametrize("profile", [{}, fast_dds_profile(by_udp=True)], ids=["usual", "rig"])
def test_no_node_runs_the_type_lookup_that_can_crash_it(start, profile):
    running = start({"duration": 1e5, "platoon": {"count": 1}}, "--processes", 1, **profile)
    running.wait_for_steps()
    for child in running.children:
        threads = [path.read_text() for path in Path(f"/proc/{child.pid}/task").glob("*/comm")]
        assert any(name.startswith("dds.") for name in threads)
        assert not any(name.startswith("dds.tls") for name in threads)
