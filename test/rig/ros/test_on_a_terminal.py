"""What a run on nodes draws on a terminal."""

import re

import pytest
from support import needs_ros, on_a_terminal


@pytest.mark.further
@needs_ros
def test_the_start_of_the_nodes_has_a_line_of_its_own_above_the_bar(tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    keys = "--set", "duration=1", "--set", "platoon.count=1"
    code, shown = on_a_terminal("run", "brake", *keys, "--processes", "1", cwd=tmp_path)
    assert code == 0, shown
    assert re.search(r"\x1b\[2KStarting ", shown), "the bar was not erased first"
    assert "1 follower for 1 s" in shown
