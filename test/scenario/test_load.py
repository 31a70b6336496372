import pytest
from support import batch, platoon, write_scenario

from platoon_nodes import InputError, load_scenario

BOMB = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{name}: &{name} [{','.join(['*' + last] * 9)}]\n"
    for last, name in zip("abcdefghi", "bcdefghij", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("platoon:\n  cuont: 3", "line 2: platoon.cuont.*did you mean 'count'"),
        ("seed: 1\nseed: 2", "line 2.*seed"),
        ("duration: long", "duration: expected a number"),
        ("duration: true", "duration: expected a number"),
        ("period: .nan", "period: expected"),
        ("duration: .inf", "duration: expected"),
        ("platoon: {count: 2.5}", "count: expected a whole number"),
        ("platoon: {count: 0}", "from 1 to 1,000,000"),
        ("platoon: {lag: -1}", "lag: expected"),
        ("platoon: {controller: {epsilon: 1.5}}", "epsilon: expected"),
        ("platoon: {controller: {type: acc, kp0: 1}}", "kp0"),
        ("platoon: {controller: {gains: nowhere.yaml}}", "nowhere.yaml"),
        ("platoon: {acceleration_limits: [2, -9]}", "acceleration_limits"),
        ("platoon: {speed_limits: [0, 10]}", "starts at 20 m/s"),
        ("version: 2\nnovelty: 1", "newer"),
        ("leader: {type: file, path: nowhere.csv}", "leader.path.*nowhere.csv"),
        ("leader: {type: sinus}", "did you mean 'sinusoid'"),
        ("leader: {type: points, points: [[1, 2], [1, 3]]}", "a time after 1 s"),
        ("vehicles: {9: {mass: 1}}", "from 0 to platoon.count"),
        ("vehicles: {0: {controller: {type: acc}}}", "the leader takes only"),
        ("disturbances: [{type: step}]", "one size"),
        ("disturbances: [{type: step, force: 1, vehicles: [0]}]", "from 1 to 8"),
        ("network: {loss: 1.5}", "loss: expected"),
        ("network: {links: [{from: 2, to: 5}]}", "no link from 2 to 5"),
        ("network: {outages: [{start: 5, end: 2}]}", "from start"),
        ("network: {trace: {path: scenario.yaml}}", "scenario.yaml"),
        ("expect: {min_gaps: 1}", "did you mean 'min_gap'"),
        ("expect: {min_gap: {limit: 1, from: 70}}", "covers no step"),
        ("hosts: {a: {vehicles: [1]}}", "exactly one host"),
        (
            "realtime: true\nvehicles: {1: {external: plant}}\n"
            "faults: [{type: weak_brake, vehicles: [1]}]",
            "vehicle 1 is a real plant",
        ),
        ("duration: 1e6\nperiod: 1e-4", "expected 1 to 100,000,000"),
        ("seed: 1\nplatoon:\n  count:\xa03", "line 3: a no-break space"),
        ("period: 1e-5\nnetwork: {delay: 50}", "over 60,000 steps"),
        ("period: 1e-4\nplatoon: {brakes: {dead_time: [0, 7]}}", "7 s is over 60,000 steps"),
        ("- a list", "expected"),
        ("a: [", "line"),
        ("seed: !!python/object/apply:os.getpid []", "line 1"),
        pytest.param("seed: " + "[" * 5000, "nest", id="deep"),
        pytest.param(BOMB, "aliases", id="aliases"),
        ("seed: &a [*a]", "contains itself"),
    ],
)
def test_bad_input_is_named(tmp_path, text, message):
    (tmp_path / "scenario.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "scenario.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads(tmp_path, encoding):
    text = "# at 3 m/s²\r\nplatoon:\r\n  count: {}\r\n"
    (tmp_path / "a.yaml").write_bytes(text.format(3).encode(encoding))
    assert load_scenario(tmp_path / "a.yaml").count == 3
    (tmp_path / "a.yaml").write_bytes(text.format(0).encode(encoding))
    with pytest.raises(InputError, match=r"line 3: platoon\.count: expected"):
        load_scenario(tmp_path / "a.yaml")


def test_a_file_that_is_not_unicode_is_refused_at_its_line(tmp_path):
    (tmp_path / "a.yaml").write_bytes("seed: 1\n# at 3 m/s²\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2: not UTF-8 text.*save it as UTF-8"):
        load_scenario(tmp_path / "a.yaml")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(InputError, match="16 MiB"):
        load_scenario(tmp_path / "huge.yaml")


@pytest.mark.parametrize(
    "arguments",
    [["--set", "platoon.cuont=3"], ["--set", "seed"], ["defualt"], ["--namespace", "1"]],
)
def test_bad_input_is_exit_2_and_leaves_nothing(tmp_path, arguments):
    assert platoon("run", *arguments, code=2, cwd=tmp_path).stdout == ""
    assert not list(tmp_path.iterdir())


def test_a_bom_crlf_and_exponents_are_fine(tmp_path):
    (tmp_path / "s.yaml").write_bytes(b"\xef\xbb\xbfperiod: 1e-2\r\nduration: 2E0\r\n")
    assert load_scenario(tmp_path / "s.yaml").steps == 200


def test_an_empty_file_has_the_documented_defaults(tmp_path):
    (tmp_path / "s.yaml").write_text("")
    run = batch(tmp_path / "s.yaml")
    assert (run.summary["count"], run.summary["steps"], run.summary["min_gap"]) == (8, 1200, 6)
    assert "links" not in run.summary


def test_a_vehicle_merges_by_key_but_another_law_replaces_the_block():
    own = {1: {"controller": {"epsilon": 0}}, 2: {"controller": {"type": "acc"}}}
    _, first, second, third = load_scenario(
        {"platoon": {"count": 3, "lag": 0.2, "controller": {"kp0": 0.3}}, "vehicles": own}
    ).vehicles
    assert (first["lag"], first["controller"]["kp0"], first["controller"]["epsilon"]) == (
        0.2,
        0.3,
        0,
    )
    assert "kp0" not in second["controller"]
    assert third["controller"]["epsilon"] == 0.5


def test_a_gains_file_is_found_beside_the_scenario_and_keys_override_it(tmp_path):
    gains = {"epsilon": 1, "kp0": 1, "kv0": 2, "kv": 3, "kp1": 4, "kp2": 5}
    write_scenario(tmp_path, {**gains, "vehicles": {2: {"kv": 7}}}, "mine.yaml")
    path = write_scenario(tmp_path, {"platoon": {"controller": {"gains": "mine.yaml", "kp2": 9}}})
    laws = [vehicle["controller"] for vehicle in load_scenario(path).vehicles[1:3]]
    assert [(law["kv0"], law["kv"], law["kp2"]) for law in laws] == [(2, 3, 9), (2, 7, 9)]


def test_overrides_reach_lists_vehicles_and_other_forms():
    changes = ["disturbances.0.omega=2", "vehicles.3.mass=9e3", "platoon.controller.type=ploeg"]
    scenario = load_scenario("default", changes)
    assert scenario.document["disturbances"][0]["omega"] == 2
    assert (scenario.vehicles[3]["mass"], scenario.vehicles[3]["controller"]["headway"]) == (
        9e3,
        0.5,
    )


def test_something_real_turns_safety_and_limits_on():
    plant = load_scenario({"realtime": True, "vehicles": {2: {"external": "plant"}}}).vehicles[2]
    assert plant["safety"]["timeout"] == 0.5
    assert (plant["acceleration_limits"], plant["jerk_limit"]) == ([-9, 2.5], 30)


def test_a_check_left_blank_is_noted():
    assert "not checked" in load_scenario({"expect": {"min_gap": None}}).notes[0]


def test_a_gains_file_always_has_an_effect(tmp_path):
    gains = {"epsilon": 1, "kp0": 1, "kv0": 2, "kv": 3, "kp1": 4, "kp2": 5}
    path = str(write_scenario(tmp_path, gains, "mine.yaml"))
    changes = {"platoon.controller.kv": 7, "platoon.controller.gains": path}
    law = load_scenario("paper", changes).vehicles[1]["controller"]
    assert (law["kv0"], law["kv"]) == (2, 7)
    with pytest.raises(InputError, match="override every gain"):
        load_scenario({"platoon": {"controller": {**gains, "gains": path}}})


def test_a_duration_that_is_rounded_is_noted():
    assert "1.2 s" in load_scenario({"duration": 1, "period": 0.6}).notes[0]


def test_a_unit_that_is_not_known_is_not_called_missing(tmp_path):
    (tmp_path / "drive.csv").write_text("t (s),speed (m/min)\n0,0\n1,60\n")
    with pytest.raises(InputError, match="no known unit"):
        load_scenario({"leader": {"type": "file", "path": str(tmp_path / "drive.csv")}})


@pytest.mark.parametrize("text", ["", "\n", "# to do\n", "---\n", "{}"])
def test_an_empty_file_runs_with_a_note(tmp_path, text):
    (tmp_path / "blank.yaml").write_text(text)
    assert "blank.yaml is empty" in load_scenario(tmp_path / "blank.yaml").notes[0]


@pytest.mark.parametrize(
    "line", ['duration: "30"', "seed: '7'", 'record: "false"', 'period: "1e-2"']
)
def test_a_value_in_quotes_is_told_to_lose_them(tmp_path, line):
    (tmp_path / "quoted.yaml").write_text(line)
    with pytest.raises(InputError, match=r"not the text .*; remove the quotes"):
        load_scenario(tmp_path / "quoted.yaml")
    (tmp_path / "quoted.yaml").write_text(line.replace('"', "").replace("'", ""))
    assert load_scenario(tmp_path / "quoted.yaml").notes == []


def test_a_missing_file_is_named_in_each_folder_that_was_searched(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError) as refusal:
        load_scenario("brake", {"platoon.controller.gains": "mine.yaml"})
    assert f"scenarios/mine.yaml or {tmp_path / 'mine.yaml'};" in str(refusal.value)
