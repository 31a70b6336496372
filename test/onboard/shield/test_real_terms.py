"""Each term for real brakes, radars and beacons is needed: weakened, it breaks a lemma."""

import copy

import pytest
from chases import chase, from_safe_gap, misinform, pushed
from lemmas import broken_lemmas, watched

from platoon_nodes.onboard.shield import ahead, own, plan, step
from platoon_nodes.scenario.load import load_scenario

RANGES = {"lag": 0.4, "dead_time": 0.3, "gain": [0.9, 1.1], "capacity": [6, 8]}
WEAK = {"brakes": RANGES | {"actual": {"gain": 0.9, "capacity": 6}}, "dead_time": 0.1}
STRONG = {"brakes": RANGES | {"actual": {"gain": 1.1, "capacity": 8}}}
LIMITED = {"acceleration_limits": [-5, 2.5]}
LATE_RADAR = {"radar": {"rate": 7, "latency": 0.1}}
NOISY = {"noise": {"relative_speed": 1}, "noise_bound": {"relative_speed": 0.1}}
NOISY_SPEED = {"noise": {"speed": 1}, "noise_bound": {"speed": 0.1}}


def hearing(ahead=(), own=(), **keys):
    shield = {"beacon_age": 0.1, "clock_error": 0}
    own = {**WEAK, **LATE_RADAR, "shield": shield, **dict(own)}
    return chase(own, STRONG | dict(ahead), time=2, **{"network": {"delay": 0.05}} | keys)


def placed(document, beyond=0.0):
    return load_scenario(from_safe_gap(copy.deepcopy(document), beyond))


def faults(scenario):
    run, held = watched(scenario, compiled=False)
    broken = broken_lemmas(scenario, run, held)
    return [*broken, *["margin"] * (run.summary["per_vehicle"][1]["min_gap"] < 1)]


def timed(brakes, lag, dead_time):
    """These brakes with ranges of lag and dead time, and their true values."""
    actual = brakes["brakes"]["actual"] | {"lag": lag, "dead_time": dead_time}
    return {"brakes": RANGES | {"lag": [0.2, 0.5], "dead_time": [0.12, 0.3], "actual": actual}}


BY_RADAR = chase(WEAK, STRONG, time=2)
QUICK = timed(STRONG, 0.2, 0.12)
BRIEFLY = {"events": [{"type": "brake", "time": 2, "end": 3, "vehicle": 1}]}
LETTING_GO = chase(timed(WEAK, 0.2, 0.12), time=2, **BRIEFLY)
SLOW_SENDER = hearing(timed(STRONG, 0.5, 0.3), **BRIEFLY)
# The vehicle ahead brakes while it catches up, and its drive ends at once.
QUICK_DRIVE = chase({}, STRONG | {"lag": 0.05, "speed_offset": -8}, time=2)
UNSURE_DRIVE = chase(WEAK | {"lag": 0.1, "drive_bound": {"lag": [0.1, 0.6]}}, STRONG, time=2)
# A setting that the shields are given wrong, a chase in which that matters, and what breaks.
WEAKENED = {
    "own brakes' lag": ({"brakes.lag": 0.35}, BY_RADAR, "own acceleration"),
    "own brakes' dead time": ({"brakes.dead_time": 0.27}, BY_RADAR, "own acceleration"),
    "least capacity": ({"brakes.least_capacity": 6.2}, BY_RADAR, "margin"),
    "least gain": ({"brakes.least_gain": 0.95}, chase(WEAK | LIMITED, time=2), "margin"),
    "own drive's lag": ({"lag": 0.2}, BY_RADAR, "own drive"),
    "own least lag": ({"brakes.least_lag": 0.25}, LETTING_GO, "own acceleration"),
    "own least dead time": ({"brakes.least_dead_time": 0.15}, LETTING_GO, "own acceleration"),
    "own drive's least lag": ({"drive.least_lag": 0.2}, UNSURE_DRIVE, "own drive"),
    "least lag ahead": ({"ahead.lag": 0.25}, chase({}, QUICK, time=2), "plan"),
    "quick drive ahead": ({"ahead.drive": 1.0}, QUICK_DRIVE, "drive ahead"),
    "sender's least lag": ({"brakes.least_lag": 0.25}, hearing(QUICK), "beacon"),
    "sender's least dead time": (
        *({"brakes.least_dead_time": 0.25, "ahead.dead_time": 0.25}, hearing(QUICK), "plan"),
    ),
    "sender's longest lag": ({"brakes.lag": 0.4}, SLOW_SENDER, "beacon"),
    "sender's longest dead time": ({"brakes.dead_time": 0.15}, SLOW_SENDER, "beacon"),
    "quicker lag ahead": ({"ahead.lag": 0.9}, chase({}, STRONG | {"lag": 0.9}, time=2), "plan"),
    "dead time ahead": ({"ahead.dead_time": 0.35}, hearing(), "plan"),
    "brakes' lag ahead": ({"ahead.brake_lag": 0.5}, hearing(), "plan"),
    "sender's greatest gain": ({"brakes.greatest_gain": 1.0}, hearing(LIMITED), "beacon"),
    "sender's greatest capacity": ({"brakes.greatest_capacity": 7.5}, hearing(), "beacon"),
    "sender's speed error": ({"error.speed": 0.0}, hearing(NOISY_SPEED), "beacon"),
    "pull on the sender": ({"disturbance": 0.0}, hearing(**pushed(1, -0.5)), "plan"),
    "sender's rolling": ({"ahead.rolling": 0.0}, hearing({"rolling_resistance": 0.03}), "plan"),
    "sender's drag": ({"ahead.drag": 0.0}, hearing({"drag": 3}), "plan"),
}


@pytest.fixture(scope="module")
def sound():
    """A document's scenario, which breaks no lemma as it stands. Several terms share each."""
    known = {}

    def checked(document):
        if repr(document) not in known:
            scenario = placed(document)
            assert not faults(scenario)
            known[repr(document)] = scenario
        return known[repr(document)]

    return checked


@pytest.mark.parametrize("term", WEAKENED)
def test_each_setting_is_needed(term, sound, monkeypatch):
    wrong, document, lemma = WEAKENED[term]
    scenario = sound(document)
    misinform(monkeypatch, wrong)
    assert lemma in faults(scenario)


def _without_travel(since):
    return lambda *given: since(*given)._replace(travel=0.9 * since(*given).travel)


def _with_exact_windows(excess_over):
    return lambda s, i, gained, span: excess_over(s, i, gained + 2 * s.ahead_error[i], span)


def _never_fading(mark):
    def weakened(s, i, *others):
        before = s.marked_excess[i]
        mark(s, i, *others)
        s.marked_excess[i] = max(s.marked_excess[i], 0.95 * before)

    return weakened


DYING = hearing(network={"outages": [{"vehicles": "all", "start": 2}]})
CATCHING_UP = chase(WEAK | {"lag": 1, "speed_offset": -5}, STRONG, time=4)
LATE = chase(LATE_RADAR, time=2)
# A function that is replaced by a weaker one, a chase in which that matters, and what breaks.
REWRITTEN = {
    "drive still to come": (plan, "_drive_gain", lambda _: lambda *_: 0.0, CATCHING_UP, "plan"),
    "braking ahead since the reading": (ahead, "later", lambda _: lambda m, _: m, LATE, "plan"),
    "own travel since the reading": (ahead, "since", _without_travel, LATE, "plan"),
    "errors at a window's ends": (
        *(ahead, "excess_over", _with_exact_windows),
        *(chase(NOISY, time=2), "drive ahead"),
    ),
    "fading of a bound": (ahead, "_mark", _never_fading, chase(NOISY, time=2), "drive ahead"),
    "speed lost in the dead time": (
        *(own, "pack_facts", lambda pack: lambda loss, braking: pack(0.9 * loss, braking)),
        *(hearing(), "beacon"),
    ),
    "braking after the dead time": (
        *(own, "pack_facts", lambda pack: lambda loss, braking: pack(loss, 0.9 * braking)),
        *(hearing(), "beacon"),
    ),
    "beacon's age": (
        *(ahead, "as_told", lambda told: lambda *given: told(*given[:-1], 0.8 * given[-1])),
        *(DYING, "plan"),
    ),
}


@pytest.mark.parametrize("term", REWRITTEN)
def test_each_part_of_the_prediction_is_needed(term, monkeypatch):
    module, name, weaken, document, lemma = REWRITTEN[term]
    assert not faults(scenario := placed(document))
    monkeypatch.setattr(module, name, weaken(getattr(module, name)))
    assert lemma in faults(scenario)


def test_the_clock_error_covers_a_sender_whose_clock_is_that_far_ahead(monkeypatch):
    def allowing(error):
        shield = {"beacon_age": 0.2, "clock_error": error}
        return placed(hearing(own={"shield": shield}, network={"delay": 0.2}))

    look = step.look_by_beacon
    monkeypatch.setattr(step, "look_by_beacon", lambda s, i, ns, seen: look(s, i, ns - 15e7, seen))
    assert not faults(allowing(0.15))
    assert "plan" in faults(allowing(0.1))


def test_something_may_stand_just_beyond_the_radars_range(monkeypatch):
    document = chase({"radar": {"range": 45}}, time=0.0, duration=12)
    assert not faults(scenario := placed(document, beyond=100))
    look = step.look_by_stamps

    def trusting(v, i, *others):
        seen = look(v, i, *others)
        return seen._replace(gap=1e3) if v.gap[i] >= 45 else seen

    monkeypatch.setattr(step, "look_by_stamps", trusting)
    assert "margin" in faults(scenario)
