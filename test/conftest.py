import fcntl
import gc
import os
import signal
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import pytest

# Before any node starts: DDS would otherwise multicast to the whole subnet.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_DOMAIN_ID", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C, which some tests send to themselves and their children.
signal.signal(signal.SIGINT, signal.default_int_handler)
gc.set_threshold(20_000)  # as the command has it


# These need no compiled loop, so `make test` runs them first, while warm_up.py compiles.
UNCOMPILED = (
    "test/analysis/identification/",
    *(f"test/rig/c_export/test_{name}.py" for name in ("command", "fmu", "on_board", "stops")),
    "test/rig/c_export/test_real_truck.py",
    "test/rig/ros/plan/test_middleware.py",
    "test/rig/can/",
    "test/rig/robot/",
    "test/onboard/shield/test_real_terms.py",
    "test/tables/",
    "test/core/",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.get_closest_marker("realtime") and not item.nodeid.startswith("test/rig/"):
            raise pytest.UsageError(f"{item.nodeid}: make looks for paced tests only in test/rig")
    if not os.environ.get("PLATOON_SOAK"):
        marks = {"soak"} if os.environ.get("PLATOON_FURTHER") else {"soak", "further"}
        left = {x for x in items if any(map(x.get_closest_marker, marks))}
        config.hook.pytest_deselected(items=list(left))
        items[:] = [x for x in items if x not in left]
    # Nodes come next, so that other tests fill their waits, and the last files are short.
    items.sort(key=lambda x: (not x.nodeid.startswith(UNCOMPILED), "test/rig/" not in x.nodeid))


@pytest.hookimpl(tryfirst=True, hookwrapper=True)
def pytest_runtest_protocol(item):
    """`make test` holds a lock on warm_up.py while that compiles. The wait is no test's time."""
    if not (item.nodeid.startswith(UNCOMPILED) or item.get_closest_marker("realtime")):
        with Path(__file__).with_name("warm_up.py").open() as file:
            fcntl.flock(file, fcntl.LOCK_SH)
    yield


def pytest_collection_finish():
    gc.freeze()  # or each full collection would look through all the libraries and tests


@pytest.fixture
def undrawn(monkeypatch):
    """For a test that looks at no figure: `make test` builds each, and does not draw it."""
    from support import few

    if few(True, False, ci=True):
        monkeypatch.setattr(
            "matplotlib.figure.Figure.savefig", lambda _, path, **options: Path(path).touch()
        )


@pytest.fixture(scope="session")
def watcher():
    """Gives a node of the test's own in a domain, and its executor.

    The nodes go only after the last test, since Fast DDS can hang if one leaves as its peers do.
    """
    rclpy = pytest.importorskip("rclpy")
    from rclpy.executors import SingleThreadedExecutor

    from platoon_nodes.rig.ros.plan.middleware import fast_dds_profile

    with ExitStack() as stack:

        def make(domain):
            with patch.dict(os.environ, fast_dds_profile()):
                context = rclpy.Context()
                context.init(domain_id=domain, initialize_logging=False)
                stack.callback(context.shutdown)
                node = rclpy.create_node("probe", context=context, enable_rosout=False)
            stack.callback(node.destroy_node)
            executor = SingleThreadedExecutor(context=context)
            executor.add_node(node)
            stack.callback(executor.shutdown)
            return node, executor

        yield make
        time.sleep(0.5)
