"""The guides' sections "Try it without hardware", each line in a process of its own."""

import sys

import pytest
from manual.pages import blocks
from support import PLATOON, ROOT

from platoon_nodes import load_run

CABLE = "/tmp/platoon-can"
# One second shows that the parties find each other; the other tests here drive for longer. A loaded
# machine may be late, and checks that are meant for the whole run do not apply.
SHORT = ("duration=1", "expect=null", "rig.max_missed=1", "rig.timeout=5", "rig.wait=120")


def examples():
    for page in (ROOT / "docs/bench.md", ROOT / "docs/can.md"):
        found = blocks(page, "Try it without hardware")
        for number, block in enumerate(found, 1):
            is_paced = "--realtime" in block.text or CABLE in block.text
            # test_robots.py and can/test_gateway.py run the same parties.
            marks = [pytest.mark.realtime, pytest.mark.soak] if is_paced else []
            yield pytest.param(block, marks=marks, id=f"{page.stem}-{number}")


@pytest.mark.further
@pytest.mark.parametrize("block", list(examples()))
def test_the_parties_of_an_example_complete_a_run(block, bench, monkeypatch):
    monkeypatch.chdir(ROOT)
    cable, settings = bench.folder / "cable", list(SHORT)
    if CABLE in block.text:
        pytest.importorskip("can")
        settings.append(f"vehicles.2.can.channel={cable}")
    for command in block.commands:
        program, *words = (cable if word == CABLE else word for word in command.words)
        if program == "python":
            stand_in = bench.start(sys.executable, *words)
            if cable in words:
                stand_in.wait_to_say("The ECU is on")
        elif words[0] == "robot":
            bench.start(*PLATOON, *words, "--timeout", 5)
        else:
            options = [f"--set={setting}" for setting in settings]
            out = bench.folder / "run"
            run = bench.start(*PLATOON, *words, *options, "--processes", 1, "--out", out)
    run.ends(0)
    summary = load_run(out).summary
    assert summary["status"] == "completed" and not summary["safe_stops"]
