"""What a run does with a user's SUMO files, and with the one simulation that libsumo holds."""

import gzip
import select
import shutil
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from motorway import SPEED, START, car, output, recorded, scene
from support import assert_same_trace, platoon, write_scenario

from platoon_nodes import InputError, RunError, load_run
from platoon_nodes.engine.simulation import Simulation
from platoon_nodes.scenario.load import load_scenario

libsumo = pytest.importorskip("libsumo")

AHEAD = car("x", 0, 100, 10)


def run_command(tmp_path, keys, *options, code=0):
    path = write_scenario(tmp_path, {**keys, "duration": 2} if code != 3 else keys)
    out = "--out", tmp_path / "run"
    return platoon("run", path, "--engine", "batch", *out, *options, code=code)


def test_outputs_go_to_the_run_folder_and_to_no_file_or_socket_of_the_users(tmp_path):
    (own := tmp_path / "mine.xml").write_text("mine")
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        (tmp_path / "more.add.xml").write_text(
            f'<additional><inductionLoop id="a" lane="before_0" pos="310" file="{own}"/>'
            f'<edgeData id="b" file="127.0.0.1:{port}"/></additional>'
        )
        options = (
            f'<a value="more.add.xml"/><tripinfo value="sub/mine.xml"/><log value="{own}"/>'
            f'<summary value="localhost:{port}"/><remote-port value="{port}"/>'
            f'<output-prefix value="{tmp_path}/"/><save-configuration value="{own}"/>'
            '<gui-settings-file value="absent.xml"/><start value="true"/>'
        )
        keys = scene(tmp_path, AHEAD, options)
        before = {*tmp_path.iterdir(), tmp_path / "scenario.yaml", tmp_path / "run"}
        done = run_command(tmp_path, keys)
        assert not select.select([server], [], [], 0)[0]
    assert own.read_text() == "mine" and {*tmp_path.iterdir()} == before
    assert "unused: remote-port, output-prefix, save-configuration" in done.stdout
    assert output(load_run(tmp_path / "run"), "mine.xml")[0].get("nVehContrib") == "1"
    run_command(tmp_path, keys, "--overwrite")
    (tmp_path / "run/sumo/hits.xml").write_text("edited")
    assert "hits.xml" in run_command(tmp_path, keys, "--overwrite", code=2).stderr


def test_a_run_folder_replays_without_the_files_that_it_came_from(tmp_path):
    (files := tmp_path / "my files/deep").mkdir(parents=True)
    keys = scene(files, '<include href="../cars.rou.xml"/>', duration=3)
    (files.parent / "cars.rou.xml").write_text(f"<routes>{AHEAD}</routes>", "utf-16")
    net, config = files / "motorway.net.xml", files / "scene.sumocfg"
    (files.parent / "a b.net.xml.gz").write_bytes(gzip.compress(net.read_bytes()))
    config.write_text(config.read_text().replace(net.name, "../a%20b.net.xml.gz"))
    first = recorded(tmp_path / "first", keys)
    shutil.rmtree(files.parent)
    again = recorded(tmp_path / "again", tmp_path / "first")
    assert_same_trace(first, again, tolerance=0)
    assert again.summary["sumo"]["strangers"][0]["id"] == "x"
    assert load_scenario(first.folder).fingerprint == load_scenario(again.folder).fingerprint


ROUTES = (
    '<route id="ending" edges="slip_on merge between"/><route id="lost" edges="before moon"/>'
    '<route id="round" edges="before merge before"/>'
)
REFUSED = {
    "road.sumo.config=absent.sumocfg": "there is no file",
    "road.sumo.config=cars.rou.xml": "ends in .sumocfg",
    "road.sumo.route=thru": "did you mean 'through'",
    "road.sumo.route=lost": "an edge 'moon'",
    "road.sumo.route=round": "twice",
    "road.sumo.route=ending": "does not lead to edge 'between'",
    "road.sumo.lane=3": "lane 3 of edge 'before' does not exist; choose from 0, 1, 2",
    "road.sumo.position=50": "the platoon's length (84 m)",
    "period=0.0125": "whole milliseconds",
    "realtime=true": "not in real time",
    "events=[{type: leave, time: 1, vehicle: 1}]": "only SUMO's vehicles",
    "events=[{type: brake, time: 1, vehicle: 3}]": "vehicle 3 is not on the road",
    "vehicles.0.external=controller": "the world drives the leader",
}


@pytest.mark.parametrize("change", REFUSED)
def test_bad_keys_are_refused_before_the_start(tmp_path, change):
    said = run_command(tmp_path, scene(tmp_path, ROUTES), "--set", change, code=2).stderr
    assert REFUSED[change] in said and not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("traffic", "options", "said"),
    [
        ("<vehicle <", "", "cars.rou.xml"),
        ("", '<additional-files value="absent.xml"/>', "absent.xml"),
        ("", '<no-such-option value="1"/>', "no-such-option"),
        (AHEAD + car("late", 5000, 0, 0, kind="unheard_of"), "", "unheard_of"),
    ],
)
def test_bad_files_are_refused_before_the_first_step(tmp_path, traffic, options, said):
    assert said in run_command(tmp_path, scene(tmp_path, traffic, options), code=2).stderr
    assert not libsumo.isLoaded()


def test_without_libsumo_the_key_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    assert "'.[sumo]'" in run_command(tmp_path, scene(tmp_path), code=2).stderr


def test_a_short_route_with_no_traffic_is_refused_before_the_first_step(tmp_path):
    # Its 2 s at 20 m/s take all the 40 m that are left.
    done = run_command(tmp_path, scene(tmp_path), "--set", "road.sumo.position=3960", code=2)
    assert "the route 'through' would end at 2 s" in done.stderr and not libsumo.isLoaded()


def test_in_traffic_a_route_that_ends_first_ends_the_run_and_keeps_it(tmp_path):
    keys = scene(tmp_path, car("far_behind", 0, 0, SPEED), duration=60)
    done = run_command(tmp_path, keys, "--set", "road.sumo.position=3900", code=3)
    assert "the route 'through' ended at 5 s" in done.stdout + done.stderr
    run = load_run(tmp_path / "run")
    assert run.position[-1, 0] == pytest.approx(SPEED * 4.9) and run.summary["verdict"] == "invalid"


def test_a_run_goes_on_beyond_the_configurations_end_and_says_so(tmp_path):
    keys = scene(tmp_path, options='<begin value="0:01:00"/><end value="61"/>')
    assert (
        "ends at 61 s of its time, and the run goes on to 62 s"
        in run_command(tmp_path, keys).stdout
    )


def test_a_later_run_takes_sumo_over_and_nobody_elses_is_touched(tmp_path):
    scenario = load_scenario(scene(tmp_path))
    dropped = Simulation(scenario, compiled=False)
    dropped.advance(2)
    with closing(Simulation(scenario, compiled=False)) as later:
        with pytest.raises(RunError, match="a later run"):
            dropped.advance(3)
        dropped.close()
        with ThreadPoolExecutor() as other, pytest.raises(InputError, match="another thread"):
            other.submit(Simulation, scenario, compiled=False).result()
        later.advance(11)
        assert libsumo.vehicle.getLanePosition("platoon.0") == pytest.approx(START + SPEED)
    libsumo.start(["sumo", "--net-file", str(tmp_path / "motorway.net.xml")])
    with closing(libsumo), pytest.raises(InputError, match="your program"):
        Simulation(scenario, compiled=False)
