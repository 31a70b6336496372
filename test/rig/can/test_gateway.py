"""Whole runs, with the stand-in ECU as a process of its own on slcan."""

import json
import os
import signal
import subprocess
import time
from types import SimpleNamespace

import can
import numpy as np
import pytest
from support import PLATOON, ROOT, batch, few, needs_ros, wait_until, write_scenario

from platoon_nodes.results.run import load_run
from platoon_nodes.rig.ros.plan.discovery import claim_domain
from platoon_nodes.scenario.load import load_scenario

pytestmark = [pytest.mark.realtime, needs_ros]

PATIENT = {"timeout": 5, "max_missed": 1}
TRUCKS = ROOT / "examples" / "truck_j1939.yaml"


class Bench:
    """Starts `platoon` commands on a domain of their own."""

    def __init__(self, folder, domain):
        self.folder, self.out = folder, folder / "run"
        self.processes = []
        self._environment = {**os.environ, "ROS_DOMAIN_ID": str(domain)}

    def start(self, *arguments):
        process = subprocess.Popen(
            [*PLATOON, *map(str, arguments)],
            cwd=self.folder,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.processes.append(process)
        return process

    def run(self, document):
        scenario = write_scenario(self.folder, document)
        return self.start("run", scenario, "--processes", 1, "--out", self.out)

    def wait_for_start(self, process):
        def has_started():
            assert process.poll() is None, process.stdout.read()
            summary = self.out / "summary.json"
            return summary.exists() and json.loads(summary.read_text())["steps"]

        wait_until(has_started)


@pytest.fixture
def bench(tmp_path):
    with claim_domain("tests of CAN") as domain:
        bench = Bench(tmp_path, domain)
        yield bench
        for process in bench.processes:
            process.terminate()
            process.wait()
            process.stdout.close()


def output_of(process, code=0):
    output = process.communicate(timeout=120)[0]
    assert process.returncode == code, output
    assert "Traceback" not in output
    return output


def variant(scenario, channel, changes):
    changes = {"vehicles.2.can.channel": str(channel), "rig": PATIENT, **changes}
    return load_scenario(scenario, changes).document


def simulated(document):
    inside = ["vehicles.2.can=null", "vehicles.2.external=null"]
    return batch({**document, "realtime": False, "expect": {}}, inside, compiled=False)


def frames_in(path):
    with can.LogReader(path) as reader:
        return list(reader)


def misfit(run, law):
    """The median by which vehicle 2's commands miss `law` of the run's own states, in m/s².

    They may be up to half a second late. Positions would not do: a process that the machine holds
    up for a second leaves its vehicle a decimetre off for the rest of the run.
    """
    asked, wanted = run.command[10:, 2], law(run.position.T, run.speed.T)
    return min(np.median(np.abs(asked - wanted[10 - late :][: len(asked)])) for late in range(11))


@pytest.mark.further
def test_the_protocol_in_an_ecu_drives_as_the_simulated_one(bench, start_ecu, cable):
    changes = {
        "duration": 5,
        "leader": {"speed": 20},
        "vehicles.2.position_offset": -0.5,
        "disturbances": [{"type": "damped_sine", "acceleration": 0.3, "vehicles": [1, 3]}],
        "network": {"delay": 0.2},
        "shield": None,  # at these gaps it would act on a single late radar reading
        "safety.timeout": PATIENT["timeout"],
        "expect": {"min_gap": 5, "safe_stops": 0},
    }
    document = variant("can_ecu", cable.rig, changes)
    process = bench.run(document)
    waiting = "for vehicle 2, an ECU on CAN (the ECU is silent: no frame Command (0x80)"
    assert any(waiting in line for line in process.stdout)
    start_ecu("--channel", cable.ecu)
    output_of(process)

    k = SimpleNamespace(**load_scenario(document).vehicles[2]["controller"])

    def protocol(x, v):
        ahead, behind = (
            k.kp1 * np.tanh(k.kp2 * (x[j] - x[2] - 10 * (2 - j))) + k.kv * (v[j] - v[2])
            for j in (1, 3)
        )
        return k.kp0 * (x[0] - x[2] - 20) + k.kv0 * (v[0] - v[2]) + ahead + k.epsilon * behind

    run, reference = load_run(bench.out), simulated(document)
    assert np.median(np.abs(reference.command[:, 2])) > 0.08
    # The beacons are 0.2 s old, which costs the simulated one 0.0055 m/s² too.
    assert max(misfit(run, protocol), misfit(reference, protocol)) < 0.01
    assert {link["from"] for link in run.summary["links"] if link["to"] == 2} == {0, 1, 3}
    frames = frames_in(bench.out / "can_2.asc")
    assert next(frame for frame in frames if frame.is_rx).arbitration_id == 0x80
    gaps = [int.from_bytes(f.data[2:5], "little") for f in frames if f.arbitration_id == 0x101]
    assert gaps[0] == 6500
    ages = {int.from_bytes(f.data[6:], "little") for f in frames if f.arbitration_id == 0x110}
    assert max(ages) >= 200


@pytest.mark.further
def test_a_truck_on_j1939_drives_as_the_simulated_one_and_is_timed(bench, start_ecu, tmp_path):
    start_ecu("--cable", tmp_path / "can", "--j1939")
    changes = {
        "duration": 5,
        "leader": {"type": "points", "points": [[0, 22], [1, 22], [3, 23], [3.5, 22]]},
        "vehicles.2.can.log": "blf",
        "vehicles.2.position_offset": 0.5,
        "vehicles.2.can.frames.CCVS1.values.CruiseControlEnableSwitch": "Enabled",
        "vehicles.2.can.frames.CCVS1.values.ParkingBrakeSwitch": [[0, 0], [3.5, 1]],
        "vehicles.2.can.frames.RadarTarget.values.LateralOffset": [[0, 0], [3.5, 1]],
        "vehicles.2.can.stimulus": {"time": 3.5, "below": 0.095},
        "expect": {"reaction_time": 0.01},
    }
    document = variant(TRUCKS, tmp_path / "can", changes)
    assert "NOT MET" in output_of(bench.run(document), code=1)

    run, reference = load_run(bench.out), simulated(document)
    commands = reference.command[:, 2]
    assert commands.min() < -0.03 and commands.max() > 0.2

    def cruise_control(x, v):
        return (v[1] - v[2] + 0.1 * (x[1] - x[2] - 16 - 2 - 1.2 * v[2])) / 1.2

    assert max(misfit(run, cruise_control), misfit(reference, cruise_control)) < 0.005
    frames = frames_in(bench.out / "can_2.blf")
    # Both of the gateway's frames change a spare signal at the stimulus.
    marks = {0x18FEF100: lambda data: data[0] & 0x04, 0x18FF10A0: lambda data: data[4] > 125}
    asked = next(f.timestamp for f in frames if not f.is_rx and marks[f.arbitration_id](f.data))
    torques = [f for f in frames if f.arbitration_id == 0x0C00002A and f.timestamp > asked]
    answered = next(f.timestamp for f in torques if f.data[3] - 125 < 10)
    assert run.summary["expect"][0]["value"] == pytest.approx(answered - asked, abs=1e-4)
    speed = next(f.data[1:3] for f in frames if f.arbitration_id == 0x18FEF100)
    assert int.from_bytes(speed, "little") == round(22 * 3.6 * 256)


def two_ecus(cables):
    """Vehicles 1 and 3 are on CAN, and each has a simulated one close behind it."""
    buses = [{"interface": "slcan", "channel": cable.rig, "timeout": 1.5} for cable in cables]
    for bus in buses:  # a lighter bus, for a loaded machine
        places = ("PredecessorPlace", "PredecessorMotion", "FollowerPlace", "FollowerMotion")
        bus["frames"] = {name: {"cycle": 0.1} for name in places}
    return {
        "duration": few(7, 9),
        "leader": {"speed": 10},
        "platoon": {"count": 4, "acceleration_limits": [-9, 2.5]},
        "vehicles": {2 * n + 1: {"external": "controller", "can": buses[n]} for n in (0, 1)},
        "rig": {**PATIENT, "stop_deceleration": 4},
    }


def causes_of_safe_stops(bench, process):
    output = output_of(process)
    run = load_run(bench.out)
    assert run.summary["collisions"] == []
    assert run.speed[-1, 0] == 10
    assert run.speed[-1, [1, 3]].tolist() == [0, 0]
    causes = {stop["vehicle"]: stop["cause"] for stop in run.summary["safe_stops"]}
    assert causes.keys() == {1, 3}
    assert all(cause in output for cause in causes.values())
    assert causes[1] in (bench.out / "can_1.asc").read_text()
    return causes, run.summary["per_vehicle"]


def test_a_killed_ecu_and_a_cut_bus_end_in_a_safe_stop(bench, start_ecu, cable, second_cable):
    ecu = start_ecu("--channel", cable.ecu)
    start_ecu("--channel", second_cable.ecu)
    process = bench.run(two_ecus([cable, second_cable]))
    bench.wait_for_start(process)
    ecu.kill()
    second_cable.unplug()
    causes, _ = causes_of_safe_stops(bench, process)
    assert "the ECU is silent: no frame Command (0x80) for 1.5 s" in causes[1]
    assert "the CAN bus is cut" in causes[3]


@pytest.mark.further
def test_a_restarted_ecu_is_let_back_in_once_it_is_heard(bench, start_ecu, cable):
    def rejoin():
        return bench.start("call", "rejoin").communicate(timeout=120)[0]

    ecu = start_ecu("--channel", cable.ecu)
    changes = {"duration": 1000, "leader": {"speed": 1}, "vehicles.2.can.timeout": 1.5}
    process = bench.run(variant("can_ecu", cable.rig, changes | {"expect": {}}))
    bench.wait_for_start(process)
    ecu.kill()
    assert any("Stopping vehicle 2" in line for line in process.stdout)
    assert "vehicle 2: the ECU is silent" in rejoin()
    start_ecu("--channel", cable.ecu)
    wait_until(lambda: "letting in vehicle 2" in rejoin())
    wait_until(lambda: load_run(bench.out).speed[-1, 2] > 1.2)
    process.terminate()
    output_of(process, 130)
    (stop,) = load_run(bench.out).summary["safe_stops"]
    assert stop["until"] > stop["time"]


@pytest.mark.further
def test_a_restarted_gateway_is_refused_and_the_run_goes_on(bench, start_ecu, cable):
    start_ecu("--channel", cable.ecu)
    changes = {"duration": 1000, "vehicles.2.can.remote": True, "expect": {}}
    process = bench.run(variant("can_ecu", cable.rig, changes))
    gateway = bench.start("gateway", "scenario.yaml")
    bench.wait_for_start(process)
    gateway.kill()
    assert "already under way" in output_of(bench.start("gateway", "scenario.yaml"), 3)
    process.terminate()
    output_of(process, 130)


@pytest.mark.soak  # test_receiver.py finds both faults, and a silent ECU stops a whole run above
def test_a_stuck_counter_and_a_wrong_checksum_do_too(bench, start_ecu, cable, second_cable):
    ecus = [
        start_ecu("--channel", end.ecu, "--fault", fault, "--fault-after", "inf")
        for end, fault in ((cable, "stuck-counter"), (second_cable, "wrong-checksum"))
    ]
    process = bench.run(two_ecus([cable, second_cable]))
    bench.wait_for_start(process)
    for ecu in ecus:
        ecu.send_signal(signal.SIGUSR1)
    causes, vehicles = causes_of_safe_stops(bench, process)
    assert causes == {
        1: "the ECU's frame Command has a stuck counter",
        3: "the ECU's frame Command has a wrong checksum",
    }
    assert vehicles[0]["can_wrong_counter"] > vehicles[0]["can_wrong_checksum"] == 0
    assert vehicles[2]["can_wrong_checksum"] > vehicles[2]["can_wrong_counter"] == 0


@pytest.mark.further
def test_a_gateway_by_itself_counts_strays_and_saturates(bench, start_ecu, cable):
    start_ecu("--channel", cable.ecu, "--j1939")
    changes = {
        "duration": 2,
        "platoon.count": 2,
        "vehicles.2.position_offset": -300,
        "vehicles.2.can.remote": True,
        "expect": {},
    }
    document = variant(TRUCKS, "/not/on/the/world/host", changes)
    scenario, log = write_scenario(bench.folder, document), bench.folder / "bus.asc"
    gateway = bench.start("gateway", scenario, "--channel", cable.rig, "--log", log)
    wait_until(lambda: log.exists() and " Rx " in log.read_text())
    # Full braking from another sender, a frame that nobody knows, and half a frame.
    cable.inject(*["T0C040B2B80000EFFFFFFFFF00", "t7FF0", "T0C040B2A40000EFFF"] * 3)
    assert "saturated" in output_of(bench.run(document))
    output_of(gateway)

    run = load_run(bench.out)
    figures = run.summary["per_vehicle"][1]
    assert (figures["can_foreign"], figures["can_short"]) == (6, 3)
    assert run.summary["safe_stops"] == []
    assert run.command[:, 2].min() == run.command[:20, 2].max() == 0  # not enabled before 1 s
    assert figures["can_saturated"] > 0
    ranges = {bytes(f.data[:2]) for f in frames_in(log) if f.arbitration_id == 0x18FF10A0}
    assert ranges == {b"\xff\xfa"}  # the greatest valid value in J1939


@pytest.mark.soak  # test_real_dbcs.py reads such values and flaws
def test_an_error_value_from_a_flawed_dbc_is_a_safe_stop_and_never_throttle(bench, cable, plain):
    flaws = 'VAL_ 512 Accel 32767 "Stoerung" ;\nBO_ 305419896 Lamp: 8 Rig\n'
    block = plain(extra=flaws, interface="slcan", channel=cable.rig, timeout=1, safety=False)
    vehicles = {1: {"external": "controller", "can": block}}
    document = {"duration": 5, "platoon": {"count": 1}, "vehicles": vehicles, "rig": PATIENT}
    process, summary = bench.run({**document, "disturbances": []}), bench.out / "summary.json"
    has_started = False
    while process.poll() is None:
        has_started = has_started or (summary.exists() and json.loads(summary.read_text())["steps"])
        cable.inject("t2004FF7F0000" if has_started else "t200400000000")
        time.sleep(0.02)
    assert "only the messages in use were read" in " ".join(output_of(process).split())
    run = load_run(bench.out)
    (stop,) = run.summary["safe_stops"]
    assert 'Request.Accel holds an error value (32767, "Stoerung")' in stop["cause"]
    assert run.command[:, 1].max() == 0 > run.command[-1, 1]
