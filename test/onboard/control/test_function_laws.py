"""A user's function gives the same run compiled, in plain Python and as the law that it copies."""

import numpy as np
import pytest
from support import batch, further

from platoon_nodes import InputError, compare, load_scenario
from platoon_nodes.engine.batch import simulate

MODULE = """
import json, math

def ploeg(seen, headway=0.5, gains=(0.2, 0.7)):
    target = (
        gains[0] * gap_error(seen, headway)
        + gains[1] * (seen.relative_speed - headway * seen.acceleration)
        + seen.predecessor.acceleration
    )
    share = seen.period / (headway + 0.5 * seen.period)
    return seen.previous_command + share * (target - seen.previous_command)

def gap_error(seen, headway):
    return seen.gap - 2 - headway * seen.speed

class Memory:
    total = 0
    old = [0, 0, 0]

def pid(seen, state: Memory, gain, *, looks_back=True):
    error = seen.gap - 6
    state.total += seen.period * error
    slot = round(seen.time / seen.period) % 3
    late, state.old[slot] = state.old[slot], seen.relative_speed
    wish = gain * error + 2 * late + 0.01 * state.total + 0.001 * (seen.number % 7)
    if looks_back and seen.follower is not None:
        wish += 0.3 * (seen.follower.speed - seen.speed)
    # At the edge of a tile the gap is nonsense, and this raises.
    return wish + seen.leader.speed - seen.speed + 0 / (abs(error) < 50)

def worded(seen):
    return json.loads("0.5") * (seen.gap - 6)

def divides(seen):
    return 0 / (seen.number != 2 or seen.time < 1)

def endless(seen):
    return math.inf if seen.time >= 1 else 0.0

def overruns(seen, state: Memory):
    state.old[int(3 * seen.time)] = 1
    return 0

def forgetful(seen, state):
    return 0

class Words:
    mode = "cruise"

def wordy(seen, state: Words):
    return 0

class Shows:
    def command(self, seen):
        return 0.1 * seen.number - 0.5 * seen.acceleration
"""


@pytest.fixture(scope="module")
def law(tmp_path_factory):
    file = tmp_path_factory.mktemp("laws") / "mine.py"
    file.write_text(MODULE)
    return lambda name, key="function", **keys: {
        "type": "python",
        key: f"mine:{name}",
        "file": str(file),
        **keys,
    }


def road(controller, count=4, duration=5, **keys):
    platoon = {"count": count, "lag": 0.2, "controller": controller}
    leader = {"type": "sinusoid", "frequency": 0.3}
    return {"duration": duration, "leader": leader, "platoon": platoon, **keys}


def test_a_function_equals_the_built_in_law_that_it_copies(law):
    links = {"network": {"delay": 0.1, "loss": 0.2}}
    own = batch(road(law("ploeg", headway=0.5), **links))
    built_in = batch(road({"type": "ploeg"}, **links))
    assert own.summary["compiled"] and not own.summary["notes"]
    np.testing.assert_allclose(own.position, built_in.position, rtol=0, atol=1e-11)


@pytest.mark.further
@pytest.mark.parametrize(("count", "duration"), [further(4, 5), (1100, 2)])
def test_constants_and_state_are_each_vehicles_own_in_every_tile(law, count, duration):
    keys = road(law("pid", parameters={"gain": 0.4}), count, duration)
    keys["disturbances"] = [{"type": "damped_sine", "acceleration": 1, "random_scale": True}]
    keys["vehicles"] = {
        2: {"controller": {"parameters": {"gain": 0.9, "looks_back": False}}},
        3: {"controller": {"type": "acc"}},
    }
    compiled, plain = (simulate(load_scenario(keys), compiled=x) for x in (True, False))
    assert compiled.summary["compiled"] and plain.summary["status"] == "completed"
    np.testing.assert_array_equal(compiled.position, plain.position)


def test_a_class_sees_its_number_and_its_acceleration(law):
    keys = road(law("Shows", "class"))
    keys["platoon"]["lag"] = 0
    np.testing.assert_allclose(batch(keys).command[-1, 1:], np.arange(1, 5) * 0.1 / 1.5)


def test_a_function_that_does_not_compile_says_why_and_runs(law):
    summary = batch(road(law("worded"))).summary
    assert summary["status"] == "completed" and not summary["compiled"]
    line = MODULE.splitlines().index("def worded(seen):") + 2
    assert all(x in summary["notes"][0] for x in ("worded", "'loads'", f"mine.py, line {line})"))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("divides", "vehicle 2 at 1 s: divides raised ZeroDivisionError"),
        ("endless", "vehicle 1 at 1 s: endless returned inf"),
        ("overruns", "vehicle 1 at 1 s: overruns raised IndexError"),
    ],
)
def test_a_compiled_law_fails_as_it_does_in_python(law, name, message):
    scenario = load_scenario(road(law(name)))
    compiled, plain = (simulate(scenario, compiled=x).summary for x in (True, False))
    assert compiled["compiled"] and compiled["status"] == "failed"
    assert compiled["error"] == plain["error"] and message in compiled["error"]


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("pid", {}, "needs 'gain' under `parameters`"),
        ("pid", {"parameters": {"gains": 1}}, "did you mean 'gain'"),
        ("forgetful", {}, "write `state: Memory`"),
        ("wordy", {}, "mode must be a number"),
        ("Shows", {}, "a class goes under the key `class`"),
        ("absent", {}, "no attribute 'absent'"),
        ("ploeg", {"class": "mine:Shows"}, "either the key 'class' or the key 'function'"),
    ],
)
def test_a_function_that_cannot_serve_is_refused(law, name, keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario(road(law(name, **keys)))


@pytest.mark.usefixtures("undrawn")
def test_a_comparison_takes_a_function_or_a_class_by_name(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    found = compare(road({}, duration=0.5), controller=["mine:endless", "mine:Shows"], format="svg")
    assert [(row["controller"], row["status"]) for row in found.controllers] == [
        ("endless", "completed"),
        ("Shows", "completed"),
    ]
    with pytest.raises(InputError, match="needs 'gain'"):
        compare(road({}), controller="mine:pid")
