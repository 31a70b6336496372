"""What the commands say of each other, and what they leave out."""

import json
import os
import re
import shlex
import sys

import pytest
from support import platoon, platoon_json, write_scenario

from platoon_nodes.commands.cli.main import COMMANDS
from platoon_nodes.commands.cli.printing import progress_bar


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_with_when_to_use_it_and_names_another_command(name):
    ending = platoon(name, "--help").stdout.split("\n\n")[-1]
    named = set(re.findall(r"`(\w+)`", ending)) - {name}
    assert ending.lstrip().startswith("Use ") and named and named <= set(COMMANDS)
    assert {"design": {"tune"}, "tune": {"design"}}.get(name, set()) <= named


def run_behind(tmp_path, text, *more):
    (tmp_path / "drive.csv").write_text(text)
    keys = {"duration": 1, "record": False, "leader": {"type": "file", "path": "drive.csv"}}
    scenario = write_scenario(tmp_path, keys)
    return platoon("run", scenario, "--engine", "batch", "--out", tmp_path / "a run", *more).stdout


def test_the_command_in_a_runs_last_line_works(tmp_path):
    last = run_behind(tmp_path, "time (s),speed (m/s)\n0,5\n1,5\n").splitlines()[-1]
    platoon(*shlex.split(re.fullmatch(r"Next: `platoon (.*)`.*", last)[1]))
    assert (tmp_path / "a run/report.html").exists()


def test_a_file_that_says_all_gets_no_note_but_in_json(tmp_path):
    text = "Morning\ntime (s),speed (km/h),gear\n0,5,1\n1,5,1\n"
    assert "drive.csv" not in run_behind(tmp_path, text)
    notes = json.loads(run_behind(tmp_path, text, "--json", "--overwrite"))["notes"]
    assert "drive.csv: columns not used: 'gear'" in notes


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("time,speed (m/s)\n0,5\n1,5\n", "since it gives no unit"),
        ("time (s),speed (m/s)\n0,5\n1,\n2,5\n", "rows left out"),
        ("time (s),speed (m/s)\n7,5\n8,5\n", "7 s becomes t = 0"),
        ("time (s),speed (m/s)\n0,5\n1,5\n2,5\nTotal,15\n", "lines skipped"),
    ],
)
def test_what_was_assumed_or_dropped_is_said(tmp_path, text, said):
    assert said in run_behind(tmp_path, text)


def test_the_papers_condition_is_printed_where_it_holds_or_is_asked_for():
    failing = "certify", "default", "--set", "platoon.controller.kp0=2"
    assert not platoon_json(*failing)["contraction"]["holds"]
    assert "Corollary" not in platoon(*failing).stdout
    assert "Corollary 1 does not hold" in platoon(*failing, "--paper").stdout
    assert "Corollary 1 holds" in platoon("certify", "default").stdout


def test_beside_a_shields_proof_the_reasons_for_no_bound_are_counted():
    words = "certify", "real_trucks", "--set", "duration=1"
    reasons = platoon_json(*words)["bound_reasons"]
    line = platoon(*words).stdout.splitlines()[1]
    assert line.endswith(f"{reasons[0]}, and {len(reasons) - 1} more reasons.")


def test_a_terminal_gets_a_clock_for_work_that_cannot_be_counted(monkeypatch):
    screen, far_end = os.openpty()
    monkeypatch.setenv("TERM", "xterm")
    with open(screen, "rb", 0) as shown, open(far_end, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        with progress_bar("Certifying"):
            pass
        print("the end", file=terminal, flush=True)
        text = b""
        while b"the end" not in text:
            text += shown.read(4096)
    assert re.search(rb"Certifying.*0:00:", text)
