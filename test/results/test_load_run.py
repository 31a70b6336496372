"""Opening run folders that were killed, copied badly, edited, or written by a newer release."""

import json
import shutil

import pytest

import platoon_nodes
from platoon_nodes import InputError, load_run
from platoon_nodes.commands.reporting.marks import marks_by_kind
from platoon_nodes.commands.reporting.verdict import verdict

STEADY = {
    "duration": 1,
    "platoon": {"count": 2},
    "faults": [{"type": "weak_brake", "vehicles": [1, 2], "start": 0.5}],
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return platoon_nodes.run(STEADY, engine="batch", out=tmp_path_factory.mktemp("run")).folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def cut(path, size):
    path.write_bytes(path.read_bytes()[:-size])


def test_a_killed_run_opens_without_its_torn_tails(folder):
    edit(folder / "summary.json", status="failed")
    cut(folder / "trace.bin", 5)
    cut(folder / "events.jsonl", 5)
    run = load_run(folder)
    assert run.position[:, 0] == pytest.approx(range(20))
    assert [event["vehicle"] for event in run.events] == [1]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r"), ("utf-16", "\r\n")])
def test_files_that_an_editor_saved_again_read_the_same(original, folder, encoding, newline):
    for name in ("run.json", "summary.json", "scenario.yaml", "events.jsonl"):
        text = (folder / name).read_text().rstrip().replace("\n", newline)
        (folder / name).write_bytes(text.encode(encoding))
    run, before = load_run(folder), load_run(original)
    assert (run.summary, run.document, run.events) == (
        before.summary,
        before.document,
        before.events,
    )
    assert len(run.events) == 2


def test_keys_that_a_later_release_adds_are_passed_over(folder):
    trace = json.loads((folder / "run.json").read_text())["trace"]
    edit(folder / "run.json", trace={**trace, "later": 1}, later=2)
    edit(folder / "summary.json", later=3)
    assert load_run(folder).speed.shape == (21, 3)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("run.json", {"version": 2, "trace": "changed"}, "version 2, from a newer release"),
        ("summary.json", {"version": 2}, "version 2, from a newer release"),
        ("summary.json", {"version": "2"}, "version should be a whole number"),
        ("summary.json", {"count": 3}, "does not fit summary.json"),
        ("summary.json", {"period": 0}, "too small"),
        ("summary.json", {"min_gap": "6,0"}, "min_gap should be a number"),
        ("summary.json", {"min_gap": float("nan")}, "min_gap is out of range"),
        ("summary.json", {"collisions": [{"time": 1}]}, r"collisions\[0\] has no 'vehicle'"),
        ("summary.json", {"per_vehicle": None}, "per_vehicle should be a list"),
        ("run.json", {"trace": {"fields": []}}, "trace has no 'vehicles'"),
    ],
)
def test_a_damaged_file_is_named_with_its_flaw(folder, name, changes, message):
    edit(folder / name, **changes)
    with pytest.raises(InputError, match=message):
        load_run(folder)


@pytest.mark.parametrize("name", ["run.json", "summary.json"])
def test_a_file_that_is_cut_short_or_missing_is_named(folder, name):
    cut(folder / name, 5)
    with pytest.raises(InputError, match=f"{name} is damaged"):
        load_run(folder)
    (folder / name).unlink()
    with pytest.raises(InputError, match=name):
        load_run(folder)


def test_a_damaged_scenario_is_named(folder):
    (folder / "scenario.yaml").write_text("[1, 2]")
    with pytest.raises(InputError, match=r"scenario\.yaml is damaged"):
        _ = load_run(folder).document


def test_a_near_miss_suggests_the_folder(folder):
    for path in (folder.parent, folder / "summary.json"):
        with pytest.raises(InputError, match=r"did you mean .*/run\?"):
            load_run(path)


def test_a_summary_without_any_one_field_is_refused_by_name_or_shown(tmp_path):
    scenario = {"duration": 2, "leader": {"type": "brake", "start": 0}, "expect": {"min_gap": 1}}
    whole = platoon_nodes.run(scenario, engine="batch", out=tmp_path).summary
    assert whole["growth"] is not None
    opened = []
    for name in whole:
        rest = {key: value for key, value in whole.items() if key != name}
        (tmp_path / "summary.json").write_text(json.dumps(rest))
        try:
            run = load_run(tmp_path)
        except InputError as error:
            assert f"has no {name!r}" in str(error)
        else:
            assert verdict(run.summary, run.document, marks_by_kind(run)).tag == "section"
            opened.append(name)
    assert {"growth_from", "growth", "growth_worst_vehicle", "expect"} <= set(opened)
