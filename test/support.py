"""What tests in several folders share."""

import importlib.util
import io
import json
import logging
import os
import pty
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import yaml

from platoon_nodes.commands.cli.main import main
from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario

ROOT = Path(__file__).resolve().parent.parent
PLATOON = [sys.executable, "-m", "platoon_nodes"]

needs_ros = pytest.mark.skipif(
    importlib.util.find_spec("rclpy") is None, reason="rclpy is not installed"
)


def few(quick, full, *, ci=False):
    """The seeds, cases or size for `make test`, or else those for `make soak`.

    With `ci`, `make test-further` has the full ones too.
    """
    is_full = os.environ.get("PLATOON_SOAK") or (ci and os.environ.get("PLATOON_FURTHER"))
    return full if is_full else quick


def further(*values):
    """A case that `make test` leaves to `make test-further`, since another is much like it."""
    return pytest.param(*values, marks=pytest.mark.further)


def _checked(done, code):
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def platoon_process(*arguments, code=0, **options):
    """Run the command in a process of its own, and check its exit code.

    This is for a command that is itself a node, or where it matters what Python has imported.
    """
    command = [*PLATOON, *map(str, arguments)]
    return _checked(subprocess.run(command, capture_output=True, text=True, **options), code)


def on_a_terminal(*arguments, cwd):
    """Run the command on a terminal, and give its exit code and all that it drew."""
    near, far = pty.openpty()
    process = subprocess.Popen([*PLATOON, *arguments], stdout=far, stderr=far, cwd=cwd)
    os.close(far)
    shown = b""
    with suppress(OSError), open(near, "rb", buffering=0) as terminal:
        while chunk := terminal.read(4096):
            shown += chunk
    return process.wait(), shown.decode()


def platoon(*arguments, code=0, cwd="."):
    """Run the command's `main` in this process, and check its exit code."""
    words, out, err = ["platoon", *map(str, arguments)], io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as end:
        patch.chdir(cwd)
        patch.setattr(sys, "argv", words)
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", err)
        patch.setattr(logging.root, "handlers", [])  # or pytest would take the warnings
        main()
    done = subprocess.CompletedProcess(words, end.value.code, out.getvalue(), err.getvalue())
    return _checked(done, code)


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
