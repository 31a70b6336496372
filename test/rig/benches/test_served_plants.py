"""`serve_plant`, with MuJoCo's car and with plain objects."""

import math
import sys
from concurrent.futures import Future
from threading import Thread

import numpy as np
import pytest
from example_plants import car_fmu, mujoco_car
from manual.pages import blocks
from support import ROOT, assert_same_trace, batch, few, needs_ros

import platoon_nodes
from platoon_nodes import InputError, RunError
from platoon_nodes.rig.ros.plan.discovery import claim_domain

pytestmark = needs_ros

PATIENT = {"wait": 240, "patience": 120, "timeout": 30, "max_missed": 1}


class Lagged:
    """The built-in vehicle with a lag of 0.3 s, while it moves."""

    def reset(self, position, speed):
        self.position, self.speed, self.drive = position, speed, 0.0

    def step(self, command, period):
        excess, settled = self.drive - command, -0.3 * math.expm1(-period / 0.3)
        self.position += (self.speed + command * period / 2) * period
        self.position += excess * 0.3 * (period - settled)
        self.speed += command * period + excess * settled
        self.drive = command + excess * (1 - settled / 0.3)
        return self.position, self.speed


@pytest.fixture
def serve(monkeypatch):
    """Serves a plant from a thread, on the domain that a run then takes. Gives its future."""

    def begin(plant, vehicle):
        def work():
            try:
                outcome.set_result(platoon_nodes.serve_plant(plant, vehicle))
            except Exception as error:
                outcome.set_exception(error)

        outcome = Future()
        Thread(target=work, daemon=True).start()
        return outcome

    with claim_domain("/test") as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        yield begin


@pytest.fixture
def run(tmp_path):
    def on_nodes(document, plants, **more):
        roles = {f"vehicles.{index}.external": "plant" for index in plants}
        document = {"rig": PATIENT, **document, **more}
        return platoon_nodes.run(document, overrides=roles, processes=1, out=tmp_path / "out")

    return on_nodes


@pytest.mark.soak  # the run with MuJoCo has plants in lockstep, and an FMU on nodes
def test_in_lockstep_a_plant_learns_its_start_and_period_and_with_an_fmu_equals_batch(
    serve, run, tmp_path
):
    document = {
        "duration": 2,
        "period": 0.04,
        "leader": {"type": "sinusoid", "speed": 13, "frequency": 0.3},
        "platoon": {"count": 2, "lag": 0.3, "spacing": 17},
        "vehicles": {1: {"position_offset": -2, "speed_offset": 1}},
    }
    served = serve(Lagged(), 1)
    result = run(
        document, [1], vehicles=document["vehicles"] | {2: {"dynamics": car_fmu(tmp_path)}}
    )
    assert served.result(60) == "completed"
    assert_same_trace(result, batch(document, compiled=False), 1e-6)
    assert [(x["vehicle"], x["as_stated"]) for x in result.summary["plants"]] == [
        (1, True),
        (2, True),
    ]


def identified(folder):
    """The keys of the MuJoCo car, from steps and two full stops on a dry road."""
    car, random = mujoco_car(1.0), np.random.default_rng(0)
    commands = [x for _ in range(4) for x in (1, 0, -1, 0) for _ in range(random.integers(20, 50))]
    commands += [-3.5] * 30 + [2] * 60 + ([-9] * 45 + [2] * 130) * 2
    car.reset(0.0, speed := 22.0)
    rows = ["time (s),accel_cmd (m/s2),speed (m/s)"]
    for step, command in enumerate(commands):
        rows.append(f"{step * 0.05:.2f},{command},{speed}")
        speed = car.step(command, 0.05)[1]
    (log := folder / "drive.csv").write_text("\n".join(rows))
    return platoon_nodes.identify(log)


@pytest.mark.further
def test_mujocos_car_stops_at_the_gap_of_its_identified_keys_and_on_ice_the_run_names_it(
    serve, run, tmp_path
):
    fit = identified(tmp_path)
    assert fit.capacity == pytest.approx(7, abs=0.1)
    body = fit.keys | {"acceleration_limits": [-9, 2.5], "spacing": "safe"}
    document = {
        "duration": 6,
        "leader": {"type": "brake", "speed": 20, "start": 1, "deceleration": 9},
        "platoon": body | {"count": 3, "controller": {"type": "path"}},
        "vehicles": {2: {"dynamics": car_fmu(tmp_path) | {"parameters": {"capacity": 7.05}}}},
        "shield": {"margin": 1, "disturbance": fit.disturbance},
    }
    dry, icy = serve(mujoco_car(1.0), 1), serve(mujoco_car(0.15), 3)
    result = run(document, [1, 3])
    assert dry.result(60) == icy.result(60) == "completed"

    gap, (on_dry, by_fmu, on_ice) = result.column("gap")[:, 1], result.summary["plants"]
    assert result.speed[-1, 1] < 0.3 and 1 <= gap.min() < 3
    assert on_dry["as_stated"] is True and on_dry["hardest_braking"] == pytest.approx(7, abs=0.1)
    assert by_fmu["as_stated"] is True and on_ice["as_stated"] is False
    assert on_ice["hardest_braking"] == pytest.approx(0.15 * 9.81, rel=0.03)
    (hit,) = result.summary["collisions"]
    assert hit["cause"].startswith("a plant did not move as stated: vehicle 3 braked at 1.5 m/s²")
    assert "law" not in hit["cause"] and "reaction" not in hit["cause"]


@pytest.mark.realtime
@pytest.mark.parametrize("vehicle", few([1], [0, 1]))
def test_in_real_time_it_is_stepped_by_the_period_until_it_fails_and_the_run_names_it(
    serve, run, tmp_path, vehicle
):
    class Brittle(Lagged):
        steps = 0

        def step(self, command, period):
            self.steps += 1
            if self.steps > 20:
                raise ValueError(f"no tyre model for a step of {period}")
            return super().step(command, period)

    served = serve(Brittle(), vehicle)
    document = {"duration": 1000, "period": 0.1, "realtime": True, "platoon": {"count": 1}}
    cause = f"vehicle {vehicle} at 2 s: its plant's step raised ValueError: no tyre .* of 0.1"
    with pytest.raises(RunError, match=cause):
        run(document, [vehicle])
    assert isinstance(served.exception(60), ValueError)
    result = platoon_nodes.load_run(tmp_path / "out")
    # A plant that went by its own pace would have failed at once, in the run's first steps.
    assert result.summary["steps"] >= 5
    assert np.abs(result.column("gap")[:, 1] - 6).max() < 3


@pytest.mark.soak  # each refusal is a line of the node
def test_a_vehicle_that_is_no_plant_is_refused_and_so_is_a_state_that_makes_no_sense(serve, run):
    class Lost(Lagged):
        def step(self, command, period):
            assert isinstance(stray.exception(100), InputError)
            return math.nan, 0.0

    stray, lost = serve(Lagged(), 2), serve(Lost(), 1)
    with pytest.raises(RunError, match=r"vehicle 1 at 0 s: its plant's step returned \(nan, 0.0\)"):
        run({"platoon": {"count": 2}}, [1])
    assert isinstance(lost.exception(60), RunError)
    assert "give the run --set vehicles.2.external=plant" in str(stray.exception())


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((Lagged,), "expected an object with"),
        ((1,), "expected an object"),
        ((Lagged(), -1), "vehicle"),
    ],
)
def test_what_is_no_plant_is_refused_at_once(arguments, said):
    with pytest.raises(InputError, match=said):
        platoon_nodes.serve_plant(*arguments)


@pytest.mark.soak  # the tests above serve the same plants from a thread
@pytest.mark.parametrize(("program", "code"), [("my_plant.py", 0), ("mujoco_car.py", 1)])
def test_the_guides_plants_serve_its_run(bench, program, code):
    own, icy, *_ = blocks(ROOT / "docs/bench.md", "Other simulators")
    (script := bench.folder / own.file).write_text(own.text)
    (_, example, *options), (_, *words) = (command.words for command in icy.commands)
    pytest.importorskip("mujoco")
    plant = [script] if program == own.file else [ROOT / example, *options]
    served = bench.start(sys.executable, *plant)
    bench.platoon(*words, "--processes", 1, "--out", bench.folder / "out").ends(code)
    served.ends(0)
    assert bench.results().summary["plants"][0]["as_stated"] is False  # one has no lag, one no grip
