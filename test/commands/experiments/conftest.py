import csv
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest
from support import PLATOON, write_scenario

LAW = '''
import os, signal, time
from pathlib import Path


class Law:
    """Notes each run that it starts, and can wait at a gate, raise, or stop or kill its process."""

    def __init__(self, folder, act="drive"):
        self.folder, self.act = Path(folder), act

    def command(self, seen):
        if seen.time == 0:
            print("a word from the law")
            with open(self.folder / "started", "a") as log:
                log.write(f"{self.act} {os.getpid()}\\n")
            while self.act == "wait" and not (self.folder / "open").exists():
                time.sleep(0.02)
            if self.act == "raise":
                raise ValueError("=1+1")
            if self.act == "stop" or (self.act == "pause" and not (self.folder / "was").exists()):
                (self.folder / "was").touch()
                os.kill(os.getpid(), signal.SIGSTOP)
            if self.act == "die":
                os.kill(os.getpid(), signal.SIGKILL)
        return seen.leader.speed - seen.speed
'''


@dataclass
class Rig:
    """A scenario with two input files, whose one follower is driven by `Law`."""

    folder: Path
    scenario: Path
    processes: list

    def sweep(self, acts, out, *more):
        vary = f"platoon.controller.parameters.act={acts}"
        return ["sweep", self.scenario, "--vary", vary, "--out", self.folder / out, *more]

    def start(self, *arguments, program=PLATOON, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.processes.append(subprocess.Popen([*program, *map(str, arguments)], **pipes | options))
        return self.processes[-1]

    def started(self, act):
        """The process of each run that has started."""
        log = self.folder / "started"
        lines = log.read_text().split("\n")[:-1] if log.exists() else []
        return [int(line.split()[1]) for line in lines if line.split()[0] == act]

    def finished(self, out):
        journal = self.folder / out / "journal.jsonl"
        return journal.read_text().count("\n") if journal.exists() else 0

    def open_gate(self):
        (self.folder / "open").touch()

    def table(self, out):
        """Without the two columns that depend on the clock and the folder."""
        with open(self.folder / out / "sweep.csv", newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        return [
            {k: v for k, v in row.items() if k not in ("loop_seconds", "replay")} for row in rows
        ]


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "own.py").write_text(LAW)
    (tmp_path / "drive.csv").write_text("time (s),speed (m/s)\n0,20\n1,18\n2,19\n")
    law = {"type": "python", "class": "own:Law", "parameters": {"folder": str(tmp_path)}}
    document = {
        "leader": {"type": "file", "path": "drive.csv"},
        "platoon": {"count": 1, "controller": law},
        "network": {"loss": 0.5},
    }
    rig = Rig(tmp_path, write_scenario(tmp_path, document), [])
    yield rig
    rig.open_gate()
    for process in rig.processes:
        process.kill()
        process.communicate()
