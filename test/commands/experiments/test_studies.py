import csv
import json

import pytest
from click.testing import CliRunner
from support import few

from platoon_nodes import study
from platoon_nodes.commands.cli.study import command
from platoon_nodes.commands.experiments import studies
from platoon_nodes.core.errors import InputError
from platoon_nodes.scenario.load import load_scenario

# Peak position and speed errors at ε = 0 and 1: medians of 20 seeds, from an independent
# integration of the paper's equations with continuous control.
CONTINUOUS = {
    "5": [9.39, 8.24, 8.38, 7.35],
    "1.25": [2.39, 2.06, 2.17, 1.86],
    "1": [1.91, 1.65, 1.74, 1.49],
}
PUBLISHED = [2.2, 1.9, 1.9, 1.7]


@pytest.fixture(autouse=True)
def one_worker(monkeypatch):
    """A second would only add its start-up time."""
    monkeypatch.setattr("platoon_nodes.commands.experiments.local.core_count", lambda: 1)


@pytest.mark.further
def test_the_papers_experiment_gives_its_medians_and_epsilon_1_beats_0(tmp_path, monkeypatch):
    # Every peak comes within the first 10 s.
    monkeypatch.setattr(studies, "PAPER", load_scenario("paper", {"duration": few(10, 15)}))
    result = CliRunner().invoke(command, ["paper", "--out", str(tmp_path), "--json"])
    assert result.exit_code == 0, result.exception
    rows = json.loads(result.stdout.splitlines()[-1])["rows"]
    table = {label.split()[0]: peaks for label, *peaks, _ in map(dict.values, rows)}
    assert table.pop("published") == PUBLISHED
    for amplitude, expected in (CONTINUOUS | {"1.13": PUBLISHED}).items():
        found = table[amplitude]
        assert found == pytest.approx(expected, rel=0.05)
        assert found[1] < found[0] and found[3] < found[2]
    with open(tmp_path / "paper.csv", newline="", encoding="utf-8") as file:
        assert len(list(csv.DictReader(file))) == len(rows)
    assert (tmp_path / "paper.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.further
@pytest.mark.usefixtures("undrawn")
def test_errors_grow_with_length_only_without_the_leader_link(tmp_path, monkeypatch):
    monkeypatch.setattr(studies, "LENGTHS", [10, 200])
    short, long = studies.length(studies.Study(tmp_path, seeds=3))
    for epsilon in (0, 1):
        linked, alone = (f"{word} the leader link, ε = {epsilon}" for word in ("with", "without"))
        assert long[linked] < 1.5 * short[linked]
        assert long[alone] > max(2 * short[alone], 5 * long[linked])
    assert (tmp_path / "length.png").exists()


@pytest.mark.further
@pytest.mark.usefixtures("undrawn")
def test_bad_links_end_in_collisions_unless_safety_is_on(tmp_path, monkeypatch):
    monkeypatch.setattr(studies, "DELAYS", [0, 0.2, 1.5])
    monkeypatch.setattr(studies, "LOSSES", [0, 1])
    clear, silent = studies.links(studies.Study(tmp_path, seeds=1))
    assert list(clear.values()) == [0, 0.2, 0.2, 0.2, 1.5]
    assert list(silent.values()) == [1, None, None, None, 1.5]
    assert (tmp_path / "links.pdf").exists() and (tmp_path / "epsilon.pdf").exists()


def test_a_lucky_point_beyond_a_collision_is_not_called_safe():
    points = [{"network.delay": str(at), "collided": hits} for at, hits in enumerate([0, 0, 1, 0])]
    assert studies.longest_safe_delay(points) == 1


def test_the_command_offers_every_study():
    assert list(command.params[0].type.choices) == list(studies.STUDIES)


@pytest.mark.parametrize(
    ("name", "content"), [("paper.csv", "mine"), ("study.json", '{"version": 1, "study": "links"}')]
)
def test_a_folder_with_other_files_is_refused(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match="empty folder"):
        study("paper", out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [content]
