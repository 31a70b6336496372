import csv
import json
import math

import numpy as np
import pytest
from click.testing import CliRunner
from support import platoon, real_data, write_scenario

from platoon_nodes.commands.cli.compare import command
from platoon_nodes.commands.experiments.compare import compare
from platoon_nodes.commands.experiments.contenders import contenders
from platoon_nodes.commands.reporting.compare_plots import plot_string
from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.results.run import load_run

OMEGA = 2 * math.pi / 10


def compared(folder, document, *controllers):
    return compare(contenders(document, controllers)[0], folder / "out").entries


def test_amplification_and_comfort_match_the_transfer_function_of_acc(tmp_path):
    document = {
        "duration": 100,
        "period": 0.01,
        "metrics": {"from": 70},
        "leader": {"type": "sinusoid", "amplitude": 1, "frequency": 0.1},
        "platoon": {"count": 3, "lag": 0.5},
    }
    entries = compared(tmp_path, document, "acc", "close={type: acc, headway: 0.5}")
    for entry, headway in zip(entries, (1.2, 0.5), strict=True):
        s = 1j * OMEGA
        gain = abs((s + 0.1) / np.polyval([0.5 * headway, headway, 1 + 0.1 * headway, 0.1], s))
        swing = max(gain, gain**3)
        expected = {
            "worst_hop_speed_l2": gain,
            "head_to_tail_speed_l2": gain**3,
            "rms_acceleration": swing * OMEGA / math.sqrt(2),
            "peak_jerk": swing * OMEGA**2,
            "mean_gap": 2 + headway * 20,
        }
        assert {name: entry.row[name] for name in expected} == pytest.approx(expected, rel=0.01)


def test_the_json_ranks_the_laws_in_groups_of_like_gap(tmp_path):
    laws = [f"{name}={{type: acc, headway: {h}}}" for name, h in (("far", 3), ("near", 1))]
    found = compare(contenders({"duration": 2, "platoon": {"count": 1}}, laws)[0], tmp_path)
    assert found.to_dict()["ranking"] == [["near"], ["far"]]


def test_the_usual_laws_keep_the_scenarios_tuning_and_its_other_traffic():
    document = {
        "seed": 3,
        "platoon": {"controller": {"kv": 0.3, "feedforward": True}},
        "vehicles": {2: {"controller": {"epsilon": 0}}, 3: {"controller": {"type": "idm"}}},
    }
    scenarios, _ = contenders(document, [])
    laws = {name: [v["controller"] for v in found.vehicles] for name, found in scenarios.items()}
    assert " ".join(laws) == "asymmetric asymmetric+ff acc ploeg path consensus idm"
    assert [laws[name][1]["feedforward"] for name in list(laws)[:2]] == [False, True]
    assert (laws["asymmetric"][2]["kv"], laws["asymmetric"][2]["epsilon"]) == (0.3, 0)
    assert [law["type"] for law in laws["acc"][1:5]] == ["acc", "acc", "idm", "acc"]
    assert {scenario.seed for scenario in scenarios.values()} == {3}


def test_a_usual_law_that_cannot_follow_is_left_out_with_its_reason():
    scenarios, [note] = contenders({"leader": {"speed": 50}}, [])
    assert "idm" not in scenarios and "desired_speed" in note


@pytest.mark.parametrize(
    ("controllers", "complaint"),
    [
        (["plog"], "did you mean 'ploeg'"),
        (["acc", "acc"], "is taken"),
        (["recorded=acc"], "is taken"),
        (["3"], "expected a type"),
        (["{type: acc, headwy: 1}"], "did you mean 'headway'"),
        (["absent:Law"], "cannot make absent:Law"),
    ],
)
def test_bad_controllers_are_refused(controllers, complaint):
    with pytest.raises(InputError, match=complaint):
        contenders({}, controllers)


@pytest.mark.further
def test_a_users_class_is_compared_and_names_stay_text(tmp_path):
    (tmp_path / "own.py").write_text(
        "class Coast:\n    def command(self, seen):\n        print('hello')\n        return 0\n"
    )
    leader = {"type": "brake", "start": 0, "deceleration": 1}
    scenario = write_scenario(tmp_path, {"duration": 2, "leader": leader, "platoon": {"count": 1}})
    out = tmp_path / "out"
    arguments = ["compare", scenario, "--controller", "own:Coast", "--controller", "@../$x^$=acc"]
    coast, _ = json.loads(platoon(*arguments, "--out", out, "--json").stdout)["controllers"]
    assert (coast["controller"], coast["min_gap"]) == ("Coast", pytest.approx(6 - 2**2 / 2))
    assert coast["min_time_to_collision"] == pytest.approx(4 / 2)
    with open(out / "compare.csv", newline="") as file:
        assert [row["controller"] for row in csv.DictReader(file)] == ["Coast", "'@../$x^$"]
    assert [load_run(run).summary["count"] for run in (out / "runs").iterdir()] == [1, 1]
    assert sorted(path.name for path in (out / "plots").iterdir()) == ["speeds.pdf", "string.pdf"]
    with pytest.raises(InputError, match="--overwrite"):
        compared(tmp_path, scenario, "acc")


def test_a_law_that_breaks_has_no_figures_and_the_others_are_kept(rig):
    broken = (
        f"bad={{type: python, class: 'own:Law', parameters: {{folder: {rig.folder}, act: raise}}}}"
    )
    arguments = [str(rig.scenario), "--controller", broken, "--controller", "acc"]
    result = CliRunner().invoke(command, [*arguments, "--out", str(rig.folder / "out")])
    assert isinstance(result.exception, RunError) and "bad: vehicle 1" in str(result.exception)
    bad, acc = json.loads((rig.folder / "out/compare.json").read_text())["controllers"]
    assert "min_gap" not in bad and acc["min_gap"] > 0
    assert "failed" in result.stdout


@pytest.fixture
def recording(tmp_path):
    """Cars 1, 2, 3 and 5 swing by 1, 2, 3 and 5 m/s. Car 2's first 10 s are missing."""
    lines = ["Vehicle_order,A,=B,C,D,E,", "Time,Speed1,Speed2,Speed3,Speed5,IVS1,IVS2"]
    for row in range(401):
        speeds = [f"{20 + car * math.sin(OMEGA * row / 10):.6f}" for car in (1, 2, 3, 5)]
        speeds[1] *= row >= 100
        lines.append(",".join([f"{500 + row / 10:.1f}", *speeds, "30", "12"]))
    (tmp_path / "cars.csv").write_text("\n".join(lines))
    return {"type": "file", "path": str(tmp_path / "cars.csv")}


def test_recorded_cars_are_measured_as_simulated_ones_are(tmp_path, recording):
    simulated, recorded = compared(tmp_path, {"leader": recording}, "acc")
    assert [(car["vehicle"], car["name"]) for car in recorded.vehicles] == [
        *((1, "=B"), (2, "C"), (4, "E"))
    ]
    assert recorded.vehicles[2]["ratio_speed_l2"] is None
    per_second = 2 * math.sin(OMEGA / 2)  # the gain of a difference over 1 s
    expected = {
        "min_gap": 12,
        "mean_gap": 21,
        "min_time_to_collision": 12 / 1,
        "peak_speed_error": 4,
        "worst_hop_speed_l2": 2,
        "head_to_tail_speed_l2": 5,
        "peak_deceleration_1s": 5 * per_second,
        "peak_jerk_1s": 5 * per_second**2,
    }
    assert {name: recorded.row[name] for name in expected} == pytest.approx(expected, rel=0.005)
    assert expected.keys() < simulated.row.keys()


def test_another_car_can_lead_from_its_own_first_row(tmp_path, recording):
    simulated, recorded = compared(tmp_path, {"leader": recording | {"column": "Speed2"}}, "acc")
    assert [(car["vehicle"], car["name"]) for car in recorded.vehicles] == [(1, "C"), (3, "E")]
    assert recorded.motion.times == pytest.approx(simulated.motion.times[::2])
    assert recorded.motion.speeds[:, 0] == pytest.approx(simulated.motion.speeds[::2, 0])


@pytest.mark.further
def test_the_recorded_cars_are_printed_and_drawn(tmp_path, recording):
    scenario = write_scenario(tmp_path, {"leader": recording})
    arguments = [str(scenario), "--controller", "acc", "--format", "svg"]
    result = CliRunner().invoke(command, [*arguments, "--out", str(tmp_path / "out")])
    assert result.exit_code == 0
    for words in ("recorded", "jerk, m/s³, over 1 s", "platoon.count=4", "lacks followers 3"):
        assert words in result.output
    for name in ("speeds", "string"):
        assert "recorded" in (tmp_path / f"out/plots/{name}.svg").read_text()


@pytest.mark.parametrize(
    ("name", "leader", "followers"),
    [
        ("part26", 0.3433, {1: 0.6836, 4: 1.2385, 5: 1.6648, 6: 2.0068}),
        (
            "part16_last700",
            1.4625,
            {1: 1.6558, 2: 1.8359, 3: 1.7506, 4: 1.6254, 5: 1.6799, 6: 1.5243},
        ),
    ],
)
def test_openacc_recordings_give_their_known_deviations(tmp_path, name, leader, followers):
    path = real_data(f"platoons/ZalaZONE_dynamic_{name}.csv")
    _, recorded = compared(tmp_path, {"leader": {"type": "file", "path": str(path)}}, "acc")
    found = {car["vehicle"]: car["speed_std"] for car in recorded.vehicles}
    assert found == pytest.approx(followers, abs=1e-4)
    assert recorded.row["head_to_tail_speed_l2"] == pytest.approx(followers[6] / leader, rel=1e-3)


def test_the_picture_of_a_long_platoon_loses_no_extreme():
    vehicles = [{"vehicle": at, "speed_std": 1.0, "min_gap": 5.0} for at in range(1, 1004)]
    vehicles[-1] |= {"speed_std": 9.0}
    vehicles[617] |= {"min_gap": -2.0}
    spread, _, gap, *_ = (
        axes.lines[0].get_ydata() for axes in plot_string({"a": vehicles}, None).axes
    )
    assert (len(gap), max(spread), min(gap)) == (25, 9, -2)
