"""What tests in several folders share."""

import importlib.util
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario

ROOT = Path(__file__).resolve().parent.parent
PLATOON = [sys.executable, "-m", "platoon_nodes"]

needs_ros = pytest.mark.skipif(
    importlib.util.find_spec("rclpy") is None, reason="rclpy is not installed"
)


def platoon(*arguments, code=0, **options):
    """Run the command as a user would, and check its exit code."""
    done = subprocess.run(
        [*PLATOON, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def platoon_json(*arguments, **options):
    return json.loads(platoon(*arguments, "--json", **options).stdout)


def write_scenario(folder, document, name="scenario.yaml"):
    path = Path(folder, name)
    path.write_text(yaml.safe_dump(document))
    return path


def wait_until(condition, seconds=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.05)
    return value


def real_data(name):
    """A published data file, which the project may not redistribute; skips where it is absent."""
    folder = os.environ.get("PLATOON_TEST_DATA")
    if not folder or not Path(folder, name).exists():
        pytest.skip(f"set PLATOON_TEST_DATA to a folder that holds {name}")
    return Path(folder, name)


def batch(scenario, overrides=(), **options):
    """A batch run in memory, whatever its status."""
    return simulate(load_scenario(scenario, overrides), **options)


def assert_same_trace(one, other, tolerance=1e-9):
    assert one.fields == other.fields
    for name in one.fields:
        np.testing.assert_allclose(
            one.column(name), other.column(name), rtol=0, atol=tolerance, err_msg=name
        )
