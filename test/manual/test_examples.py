"""Each page's examples, followed in order in an empty folder.

A command must end with 0, or with the code that its comment names, and print what the page shows.
`shortened` has the only changes that are made to it. One that is not run, or that the README
has already run, still has its options and its scenario checked.
"""

import re
import runpy
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import click
import pytest
import yaml
from click.testing import CliRunner
from manual.pages import PAGES, blocks, matches, name
from support import ROOT, few, further

from platoon_nodes import InputError, load_scenario
from platoon_nodes.commands.cli.main import platoon
from platoon_nodes.scenario.can_schema import CAN
from platoon_nodes.scenario.document import SCENARIO
from platoon_nodes.scenario.load import shipped_scenarios

FOLLOWED_ELSEWHERE = {
    "docs/ecu.md": "c_export/test_guide.py",
    "docs/python.md": "api/test_functions.py",
}
FOLLOWED = [page for page in PAGES if name(page) not in FOLLOWED_ELSEWHERE]
# What keeps a whole block from being run here, and why.
BLOCKS_NOT_RUN = {
    r"^(make run|pip install|rosdep) ": "it installs the package, as .ci/run does",
    r"python examples/(?!truck|car_fmu)": "it takes several terminals; rig/ runs the stand-ins",
    r"^ros2 ": "it needs the tools of a ROS distribution",
    r"^\$ platoon (watch|call)": "it needs a run that is going",
    r"--open-network": "it needs another computer",
    r"^dask ": "it needs a cluster, as in experiments/test_cluster.py",
    r"^g\+\+ ": "it needs ns-3",
    r"rosbag2_drive": "it reads the reader's own log",
}
NOT_RUN = {
    r"^platoon study |^platoon compare .*--tune": "it takes minutes; experiments/ runs it smaller",
    r"examples/mpc": "commands/api/test_simulation.py runs it",
    r"^platoon doctor": "runner/test_commands.py runs it",
    r"^make -C |ecu\.fmu": "it compiles C, as c_export/ does",
}
READERS_OWN_FILES = r"supplier\.dbc|rosbag2_drive|cycles\.csv|drive_5g\.txt|dynamic_part26\.csv"
SMALLER = {
    "codegen": ["--steps", "20"],
    "compare": ["--format", "svg", "--set", "duration=8", "--set", "metrics.from=4"],
    "falsify": ["--edits", "0", "--set", "duration=10"],
}
SLOW = "certify", "codegen", "compare", "falsify", "stability", "sweep"
README = PAGES[0]
IN_THE_README = [command for block in blocks(README) for command in block.commands]


def is_listed(patterns, text):
    return any(re.search(pattern, text, re.MULTILINE) for pattern in patterns)


def shortened(words, is_shown):
    """A run is in batch, which gives the trace of lockstep. A search or a sweep is small.

    So is a command whose output the page does not show, except in `make soak`.
    """
    if few(not is_shown, False):
        words = [*words, *SMALLER.get(words[0], ())]
    if words[0] == "run":
        return [*(word for word in words if word != "--realtime"), "--engine", "batch"]
    if words[0] == "sweep":
        brief = "--set", "duration=2", "--set", "metrics.from=0", "--set", "expect=null"
        return [*words, *brief, "--seeds", "2", "--processes", "1", "--plot", "min_gap"]
    if words[0] == "stability" and "--plot" in words:
        return [*words, "--delay", "0.1"]
    if words[0] == "falsify" and "braking" in words:
        return [*words, "--edits", "0"]
    if words[0] == "tune":
        return [*words, "--trials", "64"]
    return words


def is_spare(command, page):
    """Whether `make test` only checks it, since the page neither shows nor uses its result."""
    words = command.words
    written = [b for a, b in pairwise(words) if a in ("--out", "--arrange", ">")]
    is_used = any(page.read_text(encoding="utf-8").count(path) > 1 for path in written)
    return few(words[1] in SLOW and not (command.shown or is_used), False, ci=True)


def run_platoon(words):
    """Its exit code and its standard output, or its error."""
    done = CliRunner().invoke(platoon, words, standalone_mode=False)
    if isinstance(done.exception, InputError):
        return done.exception.exit_code, f"Error: {done.exception}"
    if done.exception:
        raise done.exception
    return done.return_value or 0, done.stdout


def run(command):
    words, target = command.words, None
    if words[-2:-1] == [">"]:
        *words, _, target = words
    if words[0] == "platoon":
        code, output = run_platoon(shortened(words[1:], command.shown))
    else:
        assert words[0] in ("python", "printf"), f"no rule covers {command.line}"
        program = sys.executable if words[0] == "python" else words[0]
        done = subprocess.run([program, *words[1:]], stdout=subprocess.PIPE, text=True)
        code, output = done.returncode, done.stdout
    assert code == command.exit_code, f"{command.line}\n{output}"
    assert not command.shown or matches(command.shown, output), f"{command.line}\n{output}"
    if target:
        Path(target).write_text(output)


def check(command):
    program, *words = command.words
    if program == "platoon":
        parent = click.Context(platoon)
        subcommand = platoon.get_command(parent, words[0])
        given = subcommand.make_context(words[0], words[1:], parent).params
        if given.get("scenario", "") in (None, *shipped_scenarios()):
            in_real_time = ["realtime=true"] * given.get("realtime", False)
            load_scenario(given["scenario"], [*given["overrides"], *in_real_time])
    elif program == "python":
        source = (ROOT / words[0]).read_text(encoding="utf-8")
        for flag in (word for word in words if word.startswith("--")):
            assert flag == "--ros-args" or f'"{flag}"' in source, command.line


def check_yaml(block):
    document = yaml.safe_load(block.text)
    if document.keys() & {"cases", "frames", "relative_speed"}:
        return  # a sweep's cases, which a command reads, or a line from within a `can` block
    if re.search(READERS_OWN_FILES, block.text):
        SCENARIO(document)
        for vehicle in document.get("vehicles", {}).values():
            CAN(vehicle["can"])
    else:
        Path("example.yaml").write_text(block.text, encoding="utf-8")
        load_scenario("example.yaml")


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    "page", [p if name(p) == "README.md" else further(p) for p in FOLLOWED], ids=name
)
def test_a_pages_examples_do_what_it_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    for block in blocks(page):
        if block.file:
            Path(block.file).write_text(block.text, encoding="utf-8")
        if block.language == "yaml":
            check_yaml(block)
        elif block.language == "python" and "import " in block.text and not block.file:
            Path("example.py").write_text(block.text, encoding="utf-8")
            runpy.run_path("example.py")
        for command in block.commands:
            is_left = is_listed(BLOCKS_NOT_RUN, block.text) or is_listed(NOT_RUN, command.line)
            is_repeated = page != README and command in IN_THE_README
            (check if is_left or is_repeated or is_spare(command, page) else run)(command)


def test_a_wrong_figure_or_a_line_too_many_is_noticed():
    assert matches(["a 1", "…", "d"], "a   1\nb\n\nc\nd\n")
    assert not matches(["a 1", "…"], "a 1.5\nb\n")
    assert not matches(["a 1"], "a 1\nb\n")
