"""The shield on hills: its gaps against the physics, its lemmas, and the need for each term."""

import copy

import numpy as np
import pytest
from chases import CAR, chase, from_safe_gap, misinform
from emergencies import FULL_THROTTLE, emergency, spare_gaps
from lemmas import broken_lemmas, watched
from support import batch, few

import platoon_nodes
from platoon_nodes.engine.batch import simulate
from platoon_nodes.onboard.shield import ahead, hill, own, plan, step
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps
from platoon_nodes.scenario.load import load_scenario

TRUCKS = {
    "leader": {"speed": 22.2, "driven": True},
    "platoon": {"count": 1, "spacing": 60, "lag": 0.5, "dead_time": 0.2},
    "vehicles": {
        0: {"lag": 0.35, "dead_time": 0, "acceleration_limits": [-6.5, 1]},
        1: {"acceleration_limits": [-5.5, 1]},
    },
    "shield": {},
}
DIP = [[300, 0], [400, -0.06], [600, -0.06], [700, 0.05], [900, 0.05], [1100, 0]]


def stop(speed, slope, brake, lag, wait, braking=0.0):
    """The metres of a stop, by small steps, of a vehicle that held its speed but for `braking`."""
    time = np.arange(0, 12, 1e-4)
    drive = -brake + (slope - braking + brake) * np.exp(-np.maximum(time - wait, 0) / lag)
    return np.maximum(speed + np.cumsum(drive - slope) * 1e-4, 0).sum() * 1e-4


@pytest.mark.parametrize("grade", [-0.069, -0.035, 0.05])
def test_the_gap_on_a_steady_slope_is_near_the_physical_limit(grade):
    slope = 9.81 * np.sin(np.arctan(grade))
    speed = 22.2 + max(-slope, 0)  # the leader's gain is 1
    limit = 1 + stop(speed, slope, 5.5, 0.5, 0.25) - stop(speed, slope, 6.5, 0.35, 0)
    found = platoon_nodes.certify(TRUCKS | {"road": {"grade": grade}})
    assert found.shield["speed"] == pytest.approx(speed)
    assert found.proofs == ["shield"] and found.route is None
    assert limit < found.shield["safe_gaps"][0] < 1.05 * limit
    assert any("`road.grade`" in reason for reason in found.not_covered)


def test_certify_finds_the_foot_of_a_descent_the_worst_place(tmp_path):
    found = platoon_nodes.certify(TRUCKS | {"road": {"grade": DIP}}, plot=tmp_path / "gaps.png")
    worst, stretches = found.route["worst"], found.route["stretches"]
    assert 550 < worst["position"] < 620 and worst["grades"][0] < -0.04 < 0 < worst["grades"][1]
    assert worst["safe_gap"] == found.shield["safe_gaps"][0]
    level = platoon_nodes.certify(TRUCKS, overrides={"leader.speed": found.shield["speed"]})
    assert stretches[0]["safe_gaps"] == level.shield["safe_gaps"]
    assert sum(part["gap"] for part in found.shield["made_of"]) == pytest.approx(
        worst["safe_gap"], abs=2e-3
    )
    assert (tmp_path / "gaps.png").stat().st_size


def test_the_worst_place_is_the_worst_of_all_places():
    gaps = SafeGaps(load_scenario(TRUCKS | {"road": {"grade": DIP}}))
    each = [gaps.of(1).worst_place(22.2, (x, x)).gap for x in range(0, 1300, 5)]
    assert gaps.of(1).at(22.2) == pytest.approx(max(each))


def test_a_gap_does_not_depend_on_what_was_asked_before():
    scenario = load_scenario("hilly_trucks")
    questions = [
        lambda safe: safe.at(23.0),
        lambda safe: safe.worst_place(12.0, (0.0, 3000.0)),
        lambda safe: safe.fastest_with_nothing_in_sight(),
        lambda safe: safe.at_start(30.0, 22.0, 21.0, (-100.0, 0.0)),
    ]
    asked = SafeGaps(scenario).of(2)
    alone = [ask(SafeGaps(scenario).of(2)) for ask in questions]
    assert [ask(asked) for ask in 2 * questions] == 2 * alone


def test_a_place_that_the_run_cannot_reach_does_not_count():
    short = TRUCKS | {"duration": 5}
    found = platoon_nodes.certify(short | {"road": {"grade": DIP}})
    assert found.shield["safe_gaps"] == platoon_nodes.certify(short).shield["safe_gaps"]


@pytest.mark.parametrize("share", [0, 1])
def test_real_trucks_cruise_over_hills_at_their_safe_gaps_with_idle_shields(share):
    calm = {"events": [], "network.outages": [], "network.radio": None, "duration": 50}
    hills = [[x, 0.6 * grade] for x, grade in DIP]
    keys = {"road.grade": hills, "platoon.resistance_compensation": share}
    run = simulate(load_scenario("real_trucks", calm | keys))
    assert not any(entry["shield_seconds"] for entry in run.summary["per_vehicle"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"road.grade": [[0, 0], [900, -0.35]]}, "hold it on the grade of -35.0% at 900 m"),
        ({"road.grade": 0.4, "platoon.resistance_compensation": 1}, "compensates more for"),
    ],
)
def test_a_slope_that_the_brakes_cannot_hold_is_refused(keys, message):
    with pytest.raises(platoon_nodes.InputError, match=message):
        load_scenario(TRUCKS, keys | {"vehicles.1.acceleration_limits": [-3, 1]})


def test_hills_that_lie_behind_or_far_apart_leave_a_level_stretch_as_it_is():
    cars = {"count": 4, "spacing": "safe", "resistance_compensation": 1, "brakes": {"capacity": 3}}
    document = {"platoon": CAR | cars, "leader": {"speed": 22, "driven": True}, "shield": {}}
    behind = [[-3100, 0], [-3000, -0.06], [-2900, 0.06], [-2800, 0]]
    beyond = [[20e3, 0], [21e3, -0.105], [22e3, 0], [40e3, 0], [41e3, 0.105]]
    level, hilly = (load_scenario(document, {"road.grade": x}) for x in (0, behind + beyond))
    assert hilly.values("spacing") == pytest.approx(level.values("spacing"), abs=0.02)


def test_a_safe_spacing_allows_for_a_dip_under_the_tail():
    keys = {"platoon.count": 9, "platoon.spacing": "safe", "platoon.acceleration_limits": [-5, 1]}
    dip = [[-130, 0], [-120, -0.06], [-100, 0.06], [-90, 0]]
    assert platoon_nodes.certify(TRUCKS, overrides=keys | {"road.grade": dip}).shield["holds"]


def short_at_the_start(document):
    """For each follower, whether its running shield finds at once that it cannot stop in time."""
    run = batch(document | {"duration": 0.05}, compiled=False)
    return [entry["shield_shortfall"] > 0 for entry in run.summary["per_vehicle"]]


def test_of_like_followers_only_those_that_start_at_a_dip_are_not_proved():
    document = {
        "leader": {"speed": 20, "driven": True},
        "platoon": CAR | {"count": 22, "spacing": 12},
        "road": {"grade": [[-200, 0], [-190, -0.1], [-180, 0.1], [-170, 0]]},
        "shield": {},
    }
    is_short, found = short_at_the_start(document), platoon_nodes.certify(document).shield
    assert any(is_short) and not found["holds"]
    assert found["proved"] == [not short for short in is_short]


@pytest.mark.parametrize(("brake", "is_safe"), [(2, False), (3, True)])
def test_a_start_is_not_proved_where_the_stop_outruns_what_is_read_of_the_map(brake, is_safe):
    """The gap is ample, but weak brakes take a stop over more slopes than the shield allows for."""
    document = {
        "duration": 0.05,
        "leader": {"speed": 30},
        "platoon": {"count": 1, "spacing": 100, "acceleration_limits": [-brake, 1], **SLOW},
        "vehicles": {0: {"acceleration_limits": [-1, 1]}, 1: {"brakes": {"gain": 1}}},
        "road": {"grade": [[-100, -0.1], [500, 0.1]]},
        "shield": {},
    }
    assert short_at_the_start(document) == [not is_safe]
    found = platoon_nodes.certify(document).shield
    assert found["proved"] == [is_safe]
    assert ("the slopes differ too much" in str(found["reasons"])) != is_safe


@pytest.mark.parametrize("past", [15, 25])
def test_the_gap_past_a_descent_allows_for_brakes_ahead_that_still_hold_against_it(past):
    """On the level they fade through their lag, so a stop ahead begins with some braking."""
    speed, brake, lag, foot = 20, 4, 1.5, 200
    document = {
        "leader": {"speed": speed, "driven": True},
        "platoon": {"count": 1, "spacing": 60, "lag": lag, "acceleration_limits": [-brake, 1]},
        "vehicles": {0: HOLDS},
        "road": {"grade": turning(foot - 1, -0.1, 0)},
        "shield": {},
    }
    gap = SafeGaps(load_scenario(document)).of(1).worst_place(speed, (foot + past,) * 2).gap
    left = 9.81 * np.sin(np.arctan(0.1)) * np.exp(-(past + gap + 4) / speed / lag)
    ahead_stop = stop(speed, 0, brake, lag, 0, braking=left)
    assert gap > 1 + stop(speed, 0, brake, lag, 0.05) - ahead_stop


def test_the_gap_by_beacons_on_a_descent_is_the_one_that_the_shield_holds():
    leader = {"lag": 0.3, "brakes": {"gain": [1, 1.3], "actual": {"gain": 1}, "capacity": 6}}
    document = {
        "duration": 35,
        "road": {"grade": -0.06},
        "leader": {"speed": 22.2, "driven": True},
        "platoon": {"count": 1, **CAR, "acceleration_limits": [-5, 1], "dead_time": 0.3},
        "vehicles": {0: leader, 1: FULL_THROTTLE | {"position_offset": -35}},
        "network": {"delay": 0.05},
        "shield": {"beacon_age": 0.05, "clock_error": 0},
    }
    scenario = load_scenario(document)
    held = simulate(scenario, compiled=False).column("gap")[-1, 1]
    assert held <= (gaps := SafeGaps(scenario)).at(gaps.top_speed)[0] < held + 0.4


def test_a_beacon_comes_true_where_drag_is_strong():
    ahead = {"drag": 2, "mass": 1000, "dead_time": 0.6}
    assert not faults(load_scenario(from_safe_gap(chase(HEARS, ahead, time=0, speed=15))))


def test_a_fault_in_the_position_is_covered_only_on_the_flat():
    faulty = TRUCKS | {
        "faults": [{"type": "frozen_sensor", "sensor": "position", "vehicles": [1], "start": 1}]
    }
    assert platoon_nodes.certify(faulty).shield["holds"]
    assert platoon_nodes.certify(faulty | {"road": {"grade": DIP}}).verdict == "not covered"


@pytest.mark.parametrize("seed", range(few(few(6, 12, ci=True), 100)))
def test_an_emergency_on_random_hills_breaks_no_lemma(seed):
    by_run, by_judge, _ = spare_gaps(seed, is_judged=seed % 4 == 0, is_hilly=True)
    assert by_run >= 0 and not by_judge < 0


def test_the_crude_check_never_passes_what_the_full_one_refuses():
    rng = np.random.default_rng(3)
    for seed in range(few(8, 200)):
        gap = SafeGaps(load_scenario(emergency(seed, is_hilly=seed % 2))).of(1)
        gap.at(20.0)  # which leaves it on some slope of its road
        s = gap._shield
        for _ in range(40):
            speed, peak = rng.uniform(0, 30) * rng.integers(2), rng.uniform(-s.brake[1], 4)
            s.acceleration[1], s.drive.level[1] = rng.uniform(-s.brake[1], 4), rng.uniform(0, 3)
            s.hill.horizon[1] = rng.uniform(0, 200)
            seen = ahead.worst_sight(s, 1, 0, speed, speed + rng.normal(0, 3), rng.uniform(0, 12))
            seen, ring = seen._replace(wait=rng.choice([0, 0.3])), [peak] * (3 * s.depth)
            crude = plan.crude_gap(s, 1, seen, peak, ring)
            assert crude <= plan.worst_gap(s, 1, seen, peak, ring) + 1e-9, seed


def on(grade, own=(), ahead=(), **keys):
    """A chase in which the braking begins near position −260."""
    return chase(own, ahead, time=2, road={"grade": grade}, **keys)


def turning(position, before, after):
    return [[position, before], [position + 1, after]]


def faults(scenario):
    run, held = watched(scenario, compiled=False)
    broken = broken_lemmas(scenario, run, held)
    return [*broken, *["margin"] * (run.summary["per_vehicle"][1]["min_gap"] < 1)]


def setting(function, **columns):
    """After `function` of hill.py, set these columns of the shield to what a function gives."""

    def weaken(right):
        def weakened(s, i, *slopes):
            right(s, i, *slopes)
            for name, value in columns.items():
                getattr(s if hasattr(s, name) else s.hill, name)[i] = value(s, i)

        return weakened

    return hill, function, weaken


def of_own(**columns):
    return setting("take_own_slopes", **columns)


def of_ahead(**columns):
    return setting("take_slopes_ahead", **columns)


def nothing(*_):
    return 0.0


def blind_beyond(read_map):
    def weakened(v, i, *others):
        read_map(v, i, *others)
        v.shield.hill.horizon[i] = np.inf

    return weakened


HOLDS = {"resistance_compensation": 1}
APART = {"brakes": {"dead_time": 0.3, "capacity": 12}, "dead_time": 0.1}
HEARS = {"shield": {"beacon_age": 0.1, "clock_error": 0}, "radar": {"latency": 0.3}}
SLOW = HOLDS | {"lag": 1.5}
# What is weakened, a chase in which that matters, and what breaks.
TERMS = {
    "own descent": (*of_own(pull=nothing), on(-0.06), "plan"),
    "own compensation": (*of_own(lift=nothing), on(0.06, HOLDS), "own acceleration"),
    "brakes that it takes up": (*of_own(grip=lambda s, i: s.brake[i]), on(0.06, HOLDS), "plan"),
    "its lag": (*of_own(surplus=nothing), on(turning(-250, 0.1, -0.1), SLOW), "own acceleration"),
    "the speed that this adds": (
        *(plan, "_gain", lambda _: nothing, on(turning(-255, 0.1, -0.1), SLOW), "plan"),
    ),
    "drive that compensates": (*of_own(rolling=nothing), on(0.06, HOLDS | APART), "own drive"),
    "climb ahead": (*of_ahead(ahead_brake=lambda s, i: 8.0), on(0.06), "plan"),
    "range of slope ahead": (
        *(*of_ahead(ahead_push=nothing), on(turning(-240, -0.06, 0.06)), "drive ahead"),
    ),
    "lag of compensation ahead": (
        *(*of_ahead(ahead_loss=nothing), on(turning(-259, -0.1, 0.1), (), SLOW), "plan"),
    ),
    "memory of a slope ahead": (
        *(*of_ahead(ahead_lag=lambda s, i: 1e-6), on(turning(-290, -0.1, 0.1), (), SLOW)),
        "drive ahead",
    ),
    "climb within the dead time": (*of_ahead(ahead_high=nothing), on(0.1, HEARS, APART), "beacon"),
    "slope in a beacon's braking": (
        *of_ahead(ahead_slope=nothing),
        on(0.1, HEARS, APART),
        "drive ahead",
    ),
    "sender's compensation": (
        *(own, "hardest_for", lambda _: lambda s, i, command: -command),
        *(on(-0.06, HEARS, HOLDS | APART), "beacon"),
    ),
    "braking at the start": (
        *(ahead, "first_braking", lambda _: nothing, on(-0.06, HEARS, HOLDS | APART), "beacon"),
    ),
}


@pytest.mark.parametrize("term", TERMS)
def test_each_term_is_needed(term, monkeypatch):
    module, name, weaken, document, lemma = TERMS[term]
    assert not faults(scenario := load_scenario(from_safe_gap(copy.deepcopy(document), 3.0)))
    monkeypatch.setattr(module, name, weaken(getattr(module, name)))
    assert lemma in faults(scenario)


def test_a_shield_that_reads_too_little_of_its_map_stays_within_that(monkeypatch):
    weak = {"acceleration_limits": [-4, 2.5]}
    scenario = load_scenario(from_safe_gap(on(turning(-270, 0, -0.15), weak), 3.0))
    monkeypatch.setattr(hill, "stopping_room", lambda s, i, speed: 1.5 * speed + 60 * (s.step < 0))
    assert not faults(scenario)
    monkeypatch.setattr(step, "read_map", blind_beyond(step.read_map))
    assert "plan" in faults(scenario)


def test_the_error_of_the_position_widens_what_is_read(monkeypatch):
    lost = {"noise": {"position": 300}, "noise_bound": {"position": 30}}
    scenario = load_scenario(from_safe_gap(on(turning(-280, -0.06, 0.06), lost), 3.0))
    assert not faults(scenario)
    misinform(monkeypatch, {"error.position": 0.0})
    assert "slope" in faults(scenario)
