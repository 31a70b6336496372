"""The numbers, against vehicles that are simulated outside the product."""

import numpy as np
import pytest
from drives import Logger, campaign, fitted, simulated_log
from scipy.integrate import cumulative_trapezoid
from scipy.signal import lsim
from support import further

from platoon_nodes.analysis.identification import identify
from platoon_nodes.analysis.identification.drive import Drive, Signal
from platoon_nodes.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.further
@pytest.mark.parametrize("commanded", ["acceleration", "speed"])
def test_noisy_logs_give_the_truth_and_intervals_that_cover_it(commanded):
    errors, covered, doubted = campaign(15, commanded=commanded, seconds=40)
    assert len(errors) == 15 and errors.max() < 0.03 and not doubted
    assert 0.87 <= covered.mean() < 1


@pytest.mark.further
def test_intervals_allow_for_a_wandering_disturbance():
    covered = campaign(12, hills=0.1, rate=10)[1]
    assert len(covered) >= 10 and covered.mean() >= 0.85


@pytest.mark.parametrize(
    ("rate", "logger", "commanded"),
    [
        (10, Logger(controller_rate=None), "acceleration"),
        further(3, Logger(), "speed"),
        further(5, Logger(jitter=0.4, stamp_error=0.2), "acceleration"),
        (50, Logger(quantum=1 / 3.6), "acceleration"),
        (20, Logger(repeats=4), "speed"),
    ],
    ids=["in step but out of phase", "slow", "jittered", "whole km/h", "a slower sensor"],
)
def test_intervals_allow_for_the_logger(rate, logger, commanded):
    _, covered, doubted = campaign(3, rate=rate, logger=logger, commanded=commanded, noise=0.01)
    assert len(covered) == 3 and covered[:, 1].all() and covered.sum() >= 8 and not doubted


def test_commands_that_are_logged_as_they_change_are_taken_at_their_times():
    times, commands, speeds = simulated_log(1, rate=10, noise=0.01)
    command = Signal(times, commands)[np.append(True, np.diff(commands) != 0)]
    drive = Drive("log", command, Signal(times, speeds), "acceleration", True, [], is_sampled=True)
    assert identify.identify(drive).dead_time_interval == pytest.approx((0.2, 0.2), abs=0.02)


@pytest.mark.parametrize("rate", [1 / 0.3, 20])
def test_a_row_every_300_ms_fits_as_logged_or_once_thinned(rate, monkeypatch):
    monkeypatch.setattr(identify, "_MOST_ROWS", 200)
    log = simulated_log(1, rate=rate, logger=Logger(controller_rate=None), noise=0.01)
    found = fitted(*log, is_sampled=True)
    assert np.diff(found.samples.times) == pytest.approx(0.3)
    assert found.lag == pytest.approx(0.4, abs=0.04)
    assert np.isnan(found.leftovers).mean() < 0.05


@pytest.mark.parametrize(
    "drive", [further((0.3, 0.1, 1.0)), further((0.6, 0.7, 1.0)), (0.3, 0.5, 1.3)]
)
def test_drive_and_brakes_are_fitted_apart(drive):
    brakes = (0.3, 0.5, 1.0)
    found = fitted(*simulated_log(1, *drive, brakes=brakes, noise=0.01, seconds=40))
    for name, truth in (("drive", drive), ("brakes", brakes)):
        part = found.parts[name]
        assert (part["lag"], part["dead_time"], part["gain"]) == pytest.approx(truth, abs=0.04)
    assert found.doubts[0].startswith("drive and brakes answer differently")
    keys, bound = found.keys, found.keys["drive_bound"]
    assert 0 < keys["lag"] + keys["dead_time"] - drive[0] - drive[1] < 0.1
    ranges = bound["lag"], keys["brakes"]["lag"], keys["brakes"]["dead_time"]
    for (least, most), truth in zip(ranges, (drive[0], *brakes[:2]), strict=True):
        assert least < truth < most < least + 0.1
    assert drive[2] <= bound["gain"] < drive[2] + 0.05 and found.disturbance < 0.1


def answering_to(heeded, commanded, **options):
    """The fit of a vehicle that goes by `heeded(times, commands)`, and not by the commands."""
    options |= {"commanded": commanded, "noise": 0.01, "seconds": 40}
    times, commands, _ = simulated_log(3, **options)
    options["wish"] = lambda _: heeded(times, commands) - (2 if commanded == "speed" else 0)
    return fitted(times, commands, simulated_log(3, **options)[2], commanded)


@pytest.mark.parametrize("levels", [(0.3, 1.2, 0.4, 0.9), (0.4, 0.9)])
def test_a_dead_band_does_not_pass_for_a_gain(levels):
    found = answering_to(
        lambda _, commands: commands * (commands > 0.5),
        "speed",
        wish=lambda times: np.take(levels, (times / 2.1).astype(int), mode="wrap") - 2,
    )
    assert found.gain == pytest.approx(1, abs=0.02)
    assert found.dead_band == pytest.approx([0.4, 0.9]) and "does not move" in found.doubts[0]


def test_a_limit_does_not_pass_for_a_gain():
    found = answering_to(lambda _, commands: commands.clip(-1, 1), "acceleration")
    assert found.actuators["brakes"]["gain"] == pytest.approx(1, abs=0.05)
    assert found.capacity_interval[0] < 1 < found.capacity_interval[1] < 1.1


def test_hard_commands_that_are_not_answered_in_proportion():
    found = answering_to(lambda _, u: 2 * u - u.clip(-1, 1), "acceleration")
    assert found.parts["gentle"]["gain"] == pytest.approx(1, abs=0.05) and found.capacity is None
    assert found.parts["hard"]["gain"] > 1.5 and "not answered in proportion" in found.doubts[0]


def test_a_robot_that_is_slower_to_slow_down():
    def late_to_fall(times, commands):
        return np.maximum(commands, Signal(times, commands).at(times - 0.3))

    found = answering_to(late_to_fall, "speed")
    assert found.parts["rising"]["dead_time"] == pytest.approx(0.2, abs=0.03)
    assert 0.5 <= found.keys["dead_time"] < 0.6


def test_a_log_with_no_braking_says_so():
    found = fitted(*simulated_log(1, seconds=30, wish=lambda t: 1.0 * (np.sin(t**1.2) > 0)))
    assert len(found.doubts) == 1 and found.doubts[0].startswith("the log shows no braking")
    assert "brakes" not in found.keys and found.unshown[0].startswith("the brakes: switch")


def test_a_log_with_faint_braking_says_what_to_drive():
    found = fitted(*simulated_log(1, wish=lambda t: np.take([1, 0, -0.12], t.astype(int) // 2 % 3)))
    assert found.unshown[1].startswith("how soon the brakes act")
    assert found.keys["brakes"]["lag"][1] + found.keys["brakes"]["dead_time"][1] > 0.6


def test_a_log_with_only_braking_says_so():
    log = simulated_log(1, gain=0.9, seconds=30, wish=lambda t: -1.0 * (np.sin(t**1.2) > 0))
    found = fitted(*log)
    least, greatest = found.keys["brakes"]["gain"]
    assert least < 0.9 < greatest < least + 0.2
    least, greatest = found.keys["brakes"]["dead_time"]
    assert least < 0.2 < greatest < 0.25
    assert [*found.actuators] == ["brakes"] and found.unshown[1].startswith("the drive")


@pytest.mark.parametrize(
    ("lag", "dead_time"), [(0, 0), further(0, 0.3), (0.437, 0.013), further(2.5, 1.2)]
)
def test_a_log_without_noise_is_met_exactly(lag, dead_time):
    fit = fitted(*simulated_log(1, lag, dead_time, 0.9, noise=0))
    assert (fit.lag, fit.dead_time, fit.gain) == pytest.approx((lag, dead_time, 0.9), abs=0.002)


def test_a_vehicle_that_the_model_does_not_match_keeps_its_gain():
    """It overshoots, and its speed is so clean that a fit could be drawn to the jerk."""
    times, commands, _ = simulated_log(2, rate=50)
    even = np.arange(0, 60, 0.02)
    held = commands[np.searchsorted(times, even, "right") - 1]
    drive = lsim(([36], [1, 7.2, 36]), held, even, interp=False)[1]
    found = fitted(even, held, 25 + cumulative_trapezoid(drive, even, initial=0))
    assert not found.parts and "does not answer as through one lag" in found.doubts[0]
    assert found.gain == pytest.approx(1, abs=0.05)
    assert found.lag + found.dead_time == pytest.approx(7.2 / 36, abs=0.08)  # its mean delay


def test_the_part_that_is_held_back_is_not_fitted_to():
    times, commands, speeds = simulated_log(3)
    before = fitted(times, commands, speeds)
    late = times >= before.samples.times[before.split]
    after = fitted(times, commands, speeds + late * 2 * np.sin(3 * times))
    assert (after.lag_interval, after.gain_interval) == (before.lag_interval, before.gain_interval)
    assert (after.lag, after.dead_time, after.gain) == (before.lag, before.dead_time, before.gain)
    assert before.rms_error == pytest.approx(0.03, abs=0.005) and not before.doubts
    assert after.rms_error == pytest.approx(2 / np.sqrt(2), rel=0.1) and after.doubts


@pytest.mark.parametrize(("gain", "slope", "left"), [further(1, 0, 0), (1, -0.3, 0.3), (0.8, 0, 0)])
def test_the_leftover_holds_a_slope_and_not_a_gain(gain, slope, left):
    times, commands, speeds = simulated_log(
        4, 0.2, 0.1, gain, noise=0, wish=lambda t: np.sign(np.sin(t) + 0.3 * np.sin(2.3 * t))
    )
    found = fitted(times, commands, speeds + slope * times)
    assert np.nanmax(np.abs(found.leftovers)) == pytest.approx(left, abs=0.01)


def test_holes_and_standing_still_are_left_out():
    times, commands, speeds = simulated_log(5, seconds=90)
    standing, kept = (times > 20) & (times < 30), (times < 40) | (times > 47)
    found = fitted(times[kept], commands[kept], np.where(standing, 0, speeds)[kept])
    assert (found.lag, found.dead_time) == pytest.approx((0.4, 0.2), abs=0.03)
    assert np.nanmax(np.abs(found.leftovers)) < 0.15 and "left out" in found.notes[0]


def test_a_robot_that_starts_and_stops():
    log = simulated_log(6, 0.1, commanded="speed", wish=lambda t: (np.sin(t**1.2) > 0) - 2.0)
    found = fitted(*log, "speed")
    assert (found.lag, found.dead_time) == pytest.approx((0.1, 0.2), abs=0.01)
    assert found.samples.seconds > 57


def test_a_thousand_rows_a_second():
    times, commands, speeds = simulated_log(7, seconds=20, rate=400, noise=0)
    even = np.arange(0, times[-1], 0.001)
    noise = np.random.default_rng(7).normal(0, 0.03, len(even))
    held = commands[np.searchsorted(times, even + 1e-9, "right") - 1]
    fit = fitted(even, held, np.interp(even, times, speeds) + noise)
    assert (fit.lag, fit.dead_time) == pytest.approx((0.4, 0.2), abs=0.02)


@pytest.mark.parametrize("commanded", ["acceleration", "speed"])
def test_what_is_commanded_is_found_where_the_log_does_not_say(commanded):
    assert fitted(*simulated_log(8, commanded=commanded), None).commanded == commanded


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"seconds": 8}, "for only"),
        ({"wish": lambda t: 0 * t + 0.1}, "never changes"),
        ({"wish": lambda t: 0.3 * np.sin(0.2 * t)}, "could be anything"),
        ({"wish": lambda t: np.sin(1.5 * t)}, "could be anything"),
        ({"wish": lambda t: 0.003 * np.sign(np.sin(2 * t))}, "lost in the noise"),
    ],
)
def test_too_little_is_refused_with_what_to_drive(options, why):
    with pytest.raises(InputError, match=f"too little.*{why}.*Next, drive"):
        fitted(*simulated_log(9, **options))


def test_a_wrong_sign_unit_kind_or_clock_is_refused():
    times, commands, speeds = simulated_log(10)
    with pytest.raises(InputError, match="change its sign"):
        fitted(times, -commands, speeds)
    with pytest.raises(InputError, match=r"gain would be 3\.\d+; set `unit`"):
        fitted(times, commands, 3.6 * speeds, has_units=False)
    with pytest.raises(InputError, match="acts as a speed"):
        fitted(*simulated_log(8, commanded="speed"))
    with pytest.raises(InputError, match="one clock"):
        fitted(*simulated_log(10, dead_time=2.4))
