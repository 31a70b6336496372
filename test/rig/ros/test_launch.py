import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from support import ROOT, assert_same_trace, batch, platoon, platoon_process, wait_until

from platoon_nodes import load_run

pytest.importorskip("launch_ros", reason="launch_ros comes with a ROS 2 installation")
pytest.importorskip("ros2launch")

ROS2 = [sys.executable, "-c", "import sys; from ros2cli.cli import main; sys.exit(main())"]
PROGRAMS = {
    "robot_node": "commands.cli.programs import robot_node",
    "gateway_node": "commands.cli.programs import gateway_node",
    "vehicle_node": "commands.cli.programs import vehicle_node",
}
FILE = ROOT / "launch/platoon.launch.py"


def has_steps(folder):
    path = folder / "summary.json"
    return path.exists() and json.loads(path.read_text())["steps"]


def installed(prefix):
    """This checkout, laid out as colcon would install it."""
    index, programs = (
        prefix / "share/ament_index/resource_index/packages",
        prefix / "lib/platoon_nodes",
    )
    for folder in (index, programs, prefix / "share/platoon_nodes"):
        folder.mkdir(parents=True)
    (index / "platoon_nodes").touch()
    (prefix / "share/platoon_nodes/launch").symlink_to(FILE.parent)
    for name, line in PROGRAMS.items():
        script = f"#!{sys.executable}\nfrom platoon_nodes.{line}\n{line.split()[-1]}()\n"
        (programs / name).write_text(script)
        (programs / name).chmod(0o755)
    return os.pathsep.join(filter(None, [str(prefix), os.environ.get("AMENT_PREFIX_PATH")]))


def including(folder, language, groups):
    """A launch file with a platoon in each namespace, and a program that waits for `done`."""
    wait = f"until [ -e {folder}/done ]; do sleep 0.1; done; touch {folder}/outlived"
    (folder / "wait.sh").write_text(wait)
    if language == "xml":
        text = f'<launch><executable cmd="sh {folder}/wait.sh"/>'
        for name, given in groups.items():
            arguments = "".join(f'<arg name="{k}" value="{v}"/>' for k, v in given.items())
            text += f'<group><push-ros-namespace namespace="{name}"/>'
            text += f'<include file="{FILE}">{arguments}</include></group>'
        text += "</launch>"
    else:
        text = f"""
from launch import LaunchDescription
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription as Include
from launch.launch_description_sources import PythonLaunchDescriptionSource as Source
from launch_ros.actions import PushRosNamespace as Push
def generate_launch_description():
    return LaunchDescription([ExecuteProcess(cmd=["sh", "{folder}/wait.sh"])] + [
        GroupAction([Push(name), Include(Source("{FILE}"), launch_arguments=given.items())])
        for name, given in {groups}.items()
    ])
"""
    (folder / f"own.launch.{language}").write_text(text)
    return folder / f"own.launch.{language}"


@pytest.fixture
def launch(tmp_path, domain):
    started = []
    environment = {
        **os.environ,
        "ROS_DOMAIN_ID": str(domain),
        "ROS_LOG_DIR": str(tmp_path),
        "AMENT_PREFIX_PATH": installed(tmp_path / "install"),
        "PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]]),
    }

    def begin(*arguments, file=FILE):
        usual = f"out:={tmp_path / 'out'}", "count:=2", "processes:=2"
        started.append(
            subprocess.Popen(
                [*ROS2, "launch", file, *usual, *arguments],
                cwd=tmp_path,
                env=environment,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                start_new_session=True,
            )
        )
        return started[-1]

    yield begin
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_the_launch_file_gives_the_batch_trace(launch, tmp_path):
    process = launch("epsilon:=1", "namespace:=lab", "set:=duration=5 network={loss: 0.2}")
    printed = process.communicate()[0]
    assert process.returncode == 0 and "Peak position error" in printed, printed
    keys = {"duration": 5, "platoon.count": 2, "platoon.controller.epsilon": 1}
    keys["network.loss"] = 0.2
    assert_same_trace(load_run(tmp_path / "out"), batch("default", keys))


@pytest.mark.parametrize(("how", "code"), [("vehicle_2", 1), ("world", 1), ("ctrl-c", 0)])
def test_the_launch_ends_whole_and_fails_when_a_node_does(launch, tmp_path, how, code):
    process = launch("set:=duration=1e5")
    wait_until(lambda: has_steps(tmp_path / "out"))
    children = psutil.Process(process.pid).children()
    if code:
        next(child for child in children if how in child.cmdline()).kill()
    else:
        os.killpg(process.pid, signal.SIGINT)
    printed = process.communicate()[0]
    assert process.returncode == code and "Traceback" not in printed, printed
    assert not any(child.is_running() for child in children)
    summary = load_run(tmp_path / "out").summary
    assert summary["status"] == ("failed" if code else "interrupted")
    assert not code or how in summary["error"]


def test_a_bad_argument_starts_nothing(launch, tmp_path):
    process = launch("epsilon:=2", "cuont:=3")
    printed = process.communicate()[0]
    assert "epsilon: expected" in printed and "did you mean count:=?" in printed
    assert process.returncode == 1 and not (tmp_path / "out").exists()


def test_advice_is_given_in_launch_arguments(launch, tmp_path):
    platoon("run", "--engine=batch", "--set=duration=1", "--out", tmp_path / "out")
    printed = launch().communicate()[0]
    assert "overwrite:=true" in printed and "--overwrite" not in printed


@pytest.mark.parametrize("language", ["py", "xml"])
def test_two_platoons_keep_their_namespaces_and_the_last_ends_the_launch(
    launch, tmp_path, language
):
    durations = {"a": 1, "b/c/d": 20}
    groups = {
        n: {"out": n[0], "set": f"duration={d}", "processes": "1"} for n, d in durations.items()
    }
    process = launch("namespace:=own", file=including(tmp_path, language, groups))
    printed = process.communicate()[0]
    assert process.returncode == 0, printed
    for name, duration in durations.items():
        assert load_run(tmp_path / name[0]).time[-1] == duration
        plan = json.loads((tmp_path / name[0] / "plan.json").read_text())
        assert plan["namespace"] == f"/{name}/own"


@pytest.mark.parametrize("language", ["py", "xml"])
def test_an_emergency_stop_fails_the_launch_and_may_leave_the_rest_running(
    launch, tmp_path, domain, language
):
    given = {"set": "duration=1e5 expect={collisions: 0}", "shutdown": "false", "processes": "1"}
    process = launch(file=including(tmp_path, language, {"lab": given}))
    wait_until(lambda: has_steps(tmp_path / "out"))
    environment = {**os.environ, "ROS_DOMAIN_ID": str(domain)}
    platoon_process("call", "emergency_stop", "--namespace=lab", env=environment)
    assert any("Error: the emergency stop was called" in line for line in process.stdout)
    (tmp_path / "done").touch()
    assert process.wait() == 1 and (tmp_path / "outlived").exists()


def test_a_stopped_world_is_given_up(launch, tmp_path):
    process = launch("set:=duration=1e5 rig.patience=3")
    wait_until(lambda: has_steps(tmp_path / "out"))
    next(c for c in psutil.Process(process.pid).children() if "world" in c.cmdline()).suspend()
    printed = process.communicate()[0]
    assert process.returncode == 1 and "world was stopped for 3 s" in printed, printed


@pytest.mark.realtime
@pytest.mark.parametrize("language", ["py", "xml"])
def test_the_example_drives_a_robot_in_its_namespace(launch, tmp_path, language):
    file = ROOT / f"examples/lab.launch.{language}"
    process = launch("more:=duration=4 expect={collisions: 0} rig.max_missed=1", file=file)
    printed = process.communicate()[0]
    assert process.returncode == 0, printed
    run = load_run(tmp_path / "out")
    assert run.speed[-1, 2] > 0.3 and run.summary["safe_stops"] == []


def test_a_renamed_vehicle_and_a_gateway_take_their_parameters(launch, tmp_path, domain):
    (tmp_path / "car.yaml").write_text("/**/controller: {ros__parameters: {index: 3, kp0: 0.125}}")
    (tmp_path / "nodes.launch.xml").write_text(
        """<launch>
        <node pkg="platoon_nodes" exec="vehicle_node" name="car" namespace="lab" output="screen">
          <param from="car.yaml"/><param name="profile.times" value="[0.0, 1.0]"/>
          <remap from="odom" to="/mine"/>
        </node>
        <node pkg="platoon_nodes" exec="gateway_node" name="bus" output="screen">
          <param name="scenario" value="can_ecu"/><param name="vehicle" value="7"/>
        </node></launch>"""
    )
    process = launch(file=tmp_path / "nodes.launch.xml")
    awaited = {"/lab/car hears /lab/leader/state, /lab/predecessor/state, /lab/target, /mine"}
    awaited.add("vehicle 7 has no `can` block")
    while awaited:
        line = process.stdout.readline()
        assert line
        awaited = {text for text in awaited if text not in line}
    os.killpg(process.pid, signal.SIGINT)
    process.communicate()
