import pytest
from support import needs_ros, platoon_process

from platoon_nodes.commands.runner.launched import in_launch_terms, split_overrides
from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.ros.plan.ros_arguments import split_arguments


def parameters(tmp_path, text, *words):
    (tmp_path / "p.yaml").write_text(text)
    _, ros = split_arguments(["--ros-args", "--params-file", str(tmp_path / "p.yaml"), *words])
    return ros.parameters("controller", "", ["kp0", "kv"])


def test_ros_arguments_are_told_from_the_commands_own():
    line = "a --ros-args -r __node:=n -r __ns:=/x -p k:=1 --log-level warn -- b --ros-args -r c:=d"
    own, ros = split_arguments(line.split())
    assert (own, ros.name, ros.namespace) == (["a", "b"], "n", "/x")
    assert ros.words == ["-r", "c:=d", "--log-level", "warn"]
    assert ros.parameters("usual", "", []) == {"k": 1}


@pytest.mark.parametrize(
    "section", ["/**", "/**/car", "/lab/*", "lab/car", "/lab/controller", "/**/controller"]
)
def test_a_renamed_node_takes_what_is_meant_for_it(tmp_path, section):
    text = (
        f"{section}: {{ros__parameters: {{kp0: 1}}}}\n/lab/b/car2: {{ros__parameters: {{kv: 2}}}}"
    )
    assert parameters(tmp_path, text, "-r", "__node:=car", "-r", "__ns:=/lab") == {"kp0": 1}


def test_its_own_section_comes_before_that_of_its_usual_name_and_the_last_source_holds(tmp_path):
    text = "controller: {ros__parameters: {kp0: 1}}\ncar: {ros__parameters: {kv: 2}}"
    assert parameters(tmp_path, text, "-r", "__node:=car") == {"kv": 2}
    assert parameters(tmp_path, text, "-p", "kp0:=3") == {"kp0": 3}


def test_a_file_for_another_name_is_refused_unless_it_is_for_another_program(tmp_path):
    shared = "/**: {ros__parameters: {use_sim_time: true}}\n"
    with pytest.raises(InputError, match="for /vehicle_1/controller, and this node is /controller"):
        parameters(tmp_path, shared + "vehicle_1: {controller: {ros__parameters: {kp0: 1}}}")
    found = parameters(tmp_path, shared + "camera: {ros__parameters: {rate: 1}}")
    assert found == {"use_sim_time": True}


@needs_ros
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-p vehicle:=1 -p max_sped:=1", "did you mean 'max_speed'"),
        ("-p vehicle:=1.5", "'1.5' is not a valid integer"),
        ("-p vehicle:=1 -p start:=-2 -r /odom:=vehicle_1/odom", "is taken by the vehicle node"),
        ("-p vehicle:=1 -p drive:=none", "is for the leader"),
        ("-p vehicle", "expected NAME:=VALUE"),
    ],
)
def test_the_adapters_parameters_are_checked_as_its_options_are(words, message):
    assert message in platoon_process("robot", "--ros-args", *words.split(), code=2).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (" a=1  b={c: [1, 2], d: 'e }'} ", ["a=1", "b={c: [1, 2], d: 'e }'}"]),
        ("'a={b: 1}' path=\"my file.csv\"", ["a={b: 1}", "path=my file.csv"]),
    ],
)
def test_overrides_are_split_outside_brackets_and_quotes(text, words):
    assert split_overrides(text) == words


def test_advice_names_launch_arguments():
    said = in_launch_terms("runs/a--out has a run; use --overwrite, --out or --open-network")
    assert said == "runs/a--out has a run; use overwrite:=true, out:= or open_network:=true"
