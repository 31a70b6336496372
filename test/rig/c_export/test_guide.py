"""docs/ecu.md, followed as it is written."""

import re
import shlex

import pytest
from c_programs import STRICT, needs, run
from support import ROOT, platoon


@pytest.mark.further
@needs("make", "gcc")
def test_the_guide_leads_from_a_bag_to_code_that_builds(tmp_path):
    page = (ROOT / "docs/ecu.md").read_text(encoding="utf-8")

    def blocks(language):
        return "".join(re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL))

    (tmp_path / "lab.yaml").write_text(blocks("yaml"))
    said = ""
    for program, *words in map(shlex.split, blocks("sh").splitlines()):
        if program == "platoon":
            said += platoon(*words, cwd=tmp_path).stdout
        else:
            said += run(program, *words, "CC=gcc", "CFLAGS=-O0", cwd=tmp_path)
    for text in ("{lag: 0.15, dead_time: 0.1}", "{disturbance: 0.01}", "gap of 0.617 m", "PASSED"):
        assert text in said
    (tmp_path / "firmware.c").write_text(blocks("c"))
    run("gcc", *STRICT, "-Iecu", "-c", "firmware.c", cwd=tmp_path)
