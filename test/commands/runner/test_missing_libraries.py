"""colcon installs the package without what apt lacks, and pip without its extras."""

import json
import subprocess
import sys
import sysconfig

import pytest
from support import further, needs_ros

from platoon_nodes.core.errors import how_to_install

PIP_ONLY = ("cvxpy", "numba", "plotly")


def without(modules, *arguments, cwd):
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({modules!r}));"
        "from platoon_nodes.commands.cli.main import main; main()"
    )
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("run", "pip install -e '.[ros]'"),
        ("design", "pip install cvxpy"),
        ("report somewhere", "pip install plotly"),
        ("run paper --engine batch", "pip install numba"),
        further("sweep lossy --seeds 2 --out grid", "pip install numba"),
        further("compare lossy", "pip install numba"),
        ("falsify default --amplitude 1 --out worst", "pip install numba"),
    ],
)
def test_a_command_says_what_to_install_and_leaves_nothing(tmp_path, command, advice):
    done = without((*PIP_ONLY, "rclpy"), *command.split(), cwd=tmp_path)
    assert done.returncode == 2 and advice in done.stderr, done.stderr
    assert not any(tmp_path.iterdir())


def test_on_a_python_that_the_system_manages_the_advice_is_what_pip_accepts(tmp_path, monkeypatch):
    monkeypatch.setattr(sysconfig, "get_path", lambda name: tmp_path)
    monkeypatch.setattr(sys, "base_prefix", sys.prefix)
    assert "pip install numba" in how_to_install("numba")
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    assert "pip install --user --break-system-packages numba" in how_to_install("numba")


def test_batch_works_without_rclpy(tmp_path):
    assert without(("rclpy",), "run", "--engine", "batch", cwd=tmp_path).returncode == 0


@pytest.mark.further
@needs_ros
def test_nodes_and_their_certificate_need_only_what_apt_has(tmp_path):
    keys = "--set", "platoon.count=2", "--set", "duration=1", "--set", "network.loss=0.1"
    done = without(PIP_ONLY, "run", *keys, "--processes", "1", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["certificate"]["certified"], done.stderr


@pytest.mark.further
def test_the_doctor_calls_them_absent_and_not_broken(tmp_path):
    found = json.loads(without((*PIP_ONLY, "rclpy"), "doctor", "--json", cwd=tmp_path).stdout)
    absent = {check["name"] for check in found["checks"] if check["state"] == "absent"}
    assert found["ok"] and {"nodes", "batch", "design", "reports"} <= absent
