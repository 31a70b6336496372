"""No failure is a traceback, Ctrl-C is heard soon, and both keep what was simulated."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from itertools import pairwise
from types import SimpleNamespace

import pytest
from support import needs_ros, platoon_process

import platoon_nodes
from platoon_nodes import RunError, load_run, load_scenario
from platoon_nodes.commands.runner.api import in_batch
from platoon_nodes.core.process import aside
from platoon_nodes.engine import batch as engine
from platoon_nodes.engine.memory import PlainMemory

RUN = ["run", "--engine", "batch", "--set", "duration=0.1"]


def without(module, *words, **options):
    script = f"import sys; sys.modules[{module!r}] = None; from platoon_nodes.__main__ import main"
    script += "; main()"
    command = [sys.executable, "-c", script, *words]
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_a_missing_part_of_python_is_a_sentence_unless_the_traceback_is_asked_for(tmp_path):
    plain = without("fcntl", *RUN, cwd=tmp_path)
    assert plain.returncode == 3 and plain.stderr.count("\n") == 1
    assert "fcntl" in plain.stderr and "PLATOON_TRACEBACK=1" in plain.stderr
    told = without("fcntl", *RUN, cwd=tmp_path, env=os.environ | {"PLATOON_TRACEBACK": "1"})
    assert told.returncode == 3 and "Traceback" in told.stderr


def test_a_numba_that_has_moved_a_name_fails_the_run_in_a_sentence(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    (tmp_path / "numba.py").touch()  # which has none of the private names
    done = platoon_process(
        "run",
        "--engine",
        "batch",
        "--set",
        "platoon.count=500",
        "--out",
        "out",
        code=3,
        cwd=tmp_path,
        env=environment,
    )
    error = load_run(tmp_path / "out").summary["error"]
    assert "numba" in error and done.stderr.endswith(f"Error: {error}\n")


@needs_ros
def test_a_middleware_that_is_not_installed_is_named(tmp_path):
    environment = os.environ | {"RMW_IMPLEMENTATION": "rmw_absent_cpp"}
    done = platoon_process("run", code=3, cwd=tmp_path, env=environment)
    assert "RMW_IMPLEMENTATION is 'rmw_absent_cpp'" in done.stderr
    assert not any(tmp_path.iterdir())


@needs_ros
def test_nodes_that_cannot_import_rclpy_fail_the_run_and_its_checks(tmp_path):
    (tmp_path / "rclpy.py").write_text("raise ImportError('built for another Python')")
    done = platoon_process("run", "--processes", 1, "--out", "out", "--json", code=3, cwd=tmp_path)
    assert "built for another Python" in done.stderr
    assert json.loads(done.stdout)["verdict"] == "invalid"
    assert "<error" in (tmp_path / "out/junit.xml").read_text()


def test_an_unforeseen_error_keeps_what_was_simulated(tmp_path, monkeypatch):
    advance = PlainMemory.advance

    def breaking(self, halves):
        return 1 / 0 if self.chunk.first_step else advance(self, halves)

    monkeypatch.setattr(PlainMemory, "advance", breaking)
    monkeypatch.setattr("platoon_nodes.engine.choice.plain_seconds", lambda _: 0.0)
    with pytest.raises(RunError, match=r"unforeseen.*ZeroDivisionError"):
        platoon_nodes.run({"duration": 30}, engine="batch", out=tmp_path)
    kept = load_run(tmp_path)
    assert kept.summary["status"] == "failed" and "ZeroDivisionError" in kept.summary["error"]
    assert len(kept.time) == kept.summary["steps"] + 1 > 100


def test_ctrl_c_in_the_last_chunk_is_not_lost(tmp_path):
    def press(done, total):
        signal.raise_signal(signal.SIGINT)

    run = in_batch(load_scenario({"duration": 1}), tmp_path, progress=press)
    assert (run.summary["status"], len(run.time)) == ("interrupted", 21)


def test_dear_steps_come_in_short_chunks_and_give_the_same_trace(monkeypatch):
    """By the engine's clock, each step takes 10 ms."""
    scenario, ends = (
        load_scenario(
            {"duration": 10, "shield": {}, "platoon": {"count": 1, "acceleration_limits": [-9, 2]}}
        ),
        [0],
    )
    whole = engine.simulate(scenario, compiled=False)
    advance, clock = PlainMemory.advance, SimpleNamespace(perf_counter=lambda: ends[-1] / 100)

    def counting(self, halves):
        ends.append(halves // 2)
        return advance(self, halves)

    monkeypatch.setattr(PlainMemory, "advance", counting)
    monkeypatch.setattr(engine, "time", clock)
    paced = engine.simulate(scenario, compiled=False)
    assert ends[-1] == 201 and max(b - a for a, b in pairwise(ends)) <= 25
    assert (paced.position == whole.position).all()


def test_ctrl_c_does_not_wait_for_work_that_is_done_aside():
    released, main = threading.Event(), threading.get_ident()

    def compiling():
        time.sleep(0.01)
        signal.pthread_kill(main, signal.SIGINT)
        assert threading.get_ident() != main
        released.wait()

    with pytest.raises(KeyboardInterrupt):
        aside(compiling)
    released.set()
