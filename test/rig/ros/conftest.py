import os
import subprocess
from contextlib import ExitStack, suppress

import psutil
import pytest
from support import PLATOON, wait_until, write_scenario

from platoon_nodes import load_run, run
from platoon_nodes.rig.ros.plan.discovery import claim_domain


class Running:
    """`platoon run` in the background."""

    def __init__(self, folder, document, arguments, environment, prefix):
        folder.mkdir()
        self.out = folder / "out"
        path = write_scenario(folder, document)
        self.errors = folder / "stderr.txt"
        with self.errors.open("w") as errors:
            self.process = subprocess.Popen(
                [*prefix, *PLATOON, "run", path, "--out", self.out, *map(str, arguments)],
                env={**os.environ, **environment},
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,
            )
        self.children = []

    def wait_for_steps(self):
        def has_steps():
            assert self.process.poll() is None, self.errors.read_text()
            return (self.out / "summary.json").exists() and load_run(self.out).summary["steps"]

        steps = wait_until(has_steps, 120)
        self.children = psutil.Process(self.process.pid).children()
        return steps

    def child(self, name):
        (found,) = [child for child in self.children if child.cmdline()[-1] == name]
        return found

    def finish(self, code=0):
        assert self.process.wait(240) == code, self.errors.read_text()
        assert "Traceback" not in self.errors.read_text(), self.errors.read_text()
        return load_run(self.out) if self.out.exists() else None

    def close(self):
        with suppress(psutil.NoSuchProcess):
            if self.process.poll() is None:
                self.children = psutil.Process(self.process.pid).children()
        self.process.kill()
        for child in self.children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        self.process.wait()


@pytest.fixture
def start(tmp_path):
    pytest.importorskip("rclpy")
    with ExitStack() as stack:

        def begin(document, *arguments, prefix=(), **environment):
            folder = tmp_path / f"run_{len(list(tmp_path.glob('run_*')))}"
            running = Running(folder, document, arguments, environment, prefix)
            stack.callback(running.close)
            return running

        yield begin


@pytest.fixture
def on_nodes(tmp_path):
    """A whole run in the fewest processes, since each takes most of a second to start."""
    pytest.importorskip("rclpy")
    return lambda document, processes=1: run(document, processes=processes, out=tmp_path / "nodes")


@pytest.fixture
def domain():
    with claim_domain("/test") as number:
        yield number


@pytest.fixture
def probe(domain, watcher):
    """A node of the test's own in that domain, and a function that spins it until a condition."""
    node, executor = watcher(domain)

    def spin_until(condition):
        def check():
            for _ in range(20):
                executor.spin_once(0.002)
            return condition()

        return wait_until(check, 120)

    return node, spin_until
