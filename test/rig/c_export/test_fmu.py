"""The FMU, as FMPy sees it."""

import math
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from c_programs import LINKS, STRICT, emergency, needs, run
from support import batch
from trucks import REFERENCE

from platoon_nodes import InputError, codegen
from platoon_nodes.rig.c_export.fmu import binary_name

fmpy = pytest.importorskip("fmpy")
from fmpy.fmi1 import FMICallException  # noqa: E402
from fmpy.validation import validate_fmu  # noqa: E402

pytestmark = needs("gcc")

PERIOD = 0.05
SCENARIO = emergency()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return codegen(SCENARIO, vehicle=2, out=tmp_path_factory.mktemp("fmu") / "new/car.fmu").path


@pytest.fixture(scope="module")
def engine():
    return batch(SCENARIO, compiled=False)


class Instance:
    def __init__(self, path, folder, **parameters):
        description = fmpy.read_model_description(path)
        self.references = {x.name: x.valueReference for x in description.modelVariables}
        self.fmu = fmpy.instantiate_fmu(str(fmpy.extract(path, folder)), description)
        self.fmu.setupExperiment(startTime=0.0)
        self.set(parameters)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def set(self, values):
        self.fmu.setReal([self.references[name] for name in values], list(values.values()))

    def step(self, time, inputs, size=PERIOD, output="command"):
        self.set(inputs)
        self.fmu.doStep(time, size)
        return self.fmu.getReal([self.references[output]])[0]


@pytest.fixture
def start(path, tmp_path_factory):
    made = []

    def make(file=path, **parameters):
        made.append(Instance(file, tmp_path_factory.mktemp("unpacked"), **parameters))
        return made[-1]

    yield make
    for instance in made:
        instance.fmu.freeInstance()


def inputs_at(engine, step):
    """From the trace alone: each link's age says which of its sender's beacons was the newest."""
    given = {name: engine.column(name)[step, 2] for name in ("position", "speed", "gap")}
    given["relative_speed"] = engine.speed[step, 1] - engine.speed[step, 2]
    is_held = (engine.column("mode") == 1) | (engine.column("shielded") == 1)
    is_held[160:, 1] = True  # by its brake event
    for link, sender in zip(LINKS, (1, 3, 0), strict=True):
        sent = step - round(engine.column(f"{link}_age")[step, 2] / PERIOD)
        if sent == 0 and link == "leader" and step < 4:
            # Until a beacon has come, the sender is taken to be as it starts.
            continue
        last = engine.command[sent if sender == 0 else sent - 1, sender] if sent else 0.0
        given |= {
            f"{link}_time": sent * PERIOD,
            f"{link}_position": engine.position[sent, sender],
            f"{link}_speed": engine.speed[sent, sender],
            f"{link}_acceleration": last,
            f"{link}_flag": float(sent > 0 and is_held[sent - 1, sender]),
        }
    return given


@pytest.mark.further
def test_the_shield_alone_takes_a_wish_and_the_facts_of_its_target_only(tmp_path, start):
    file = codegen(REFERENCE, vehicle=2, out=tmp_path / "a.fmu", steps=1, shield_only=True).path
    assert validate_fmu(str(file)) == []
    fmu, commands = start(file), []
    for step, (target, sender) in enumerate(
        [(0, 0), (1, 0), (1, 0), (1, 1), (1, 2), (3, 3), (3, 3)]
    ):
        given = {"gap": 16, "wish": 0.25, "target": target, "sender": sender}
        given |= {"predecessor_time": step * 0.02, "predecessor_flag": 2.0**41 + 40}
        commands.append(fmu.step(step * 0.02, given, 0.02))
    assert commands == [0.25, -4.9, -4.9, 0.25, -4.9, -4.9, 0.25]


def test_it_is_valid_and_has_its_sources(path):
    assert validate_fmu(str(path)) == []
    description = fmpy.read_model_description(path)
    assert (description.fmiVersion, description.modelExchange) == ("2.0", None)
    assert fmpy.supported_platforms(str(path)) == ["c-code", fmpy.platform]


@needs("clang")
@pytest.mark.parametrize(
    ("target", "place"),
    [
        ("x86_64-linux-gnu", "linux64/car.so"),
        ("x86_64-linux-gnu -m32", "linux32/car.so"),
        ("aarch64-linux-gnu", "aarch64-linux/car.so"),
        ("arm-linux-gnueabihf", "aarch32-linux/car.so"),
        ("x86_64-w64-mingw32", "win64/car.dll"),
        ("arm64-apple-darwin", "aarch64-darwin/car.dylib"),
    ],
)
def test_its_binary_is_named_for_the_compilers_target(target, place):
    """The names are those of FMI 2.0.4, section 2.3."""
    assert binary_name(["clang", "-target", *target.split()], "car") == f"binaries/{place}"


@needs("arm-none-eabi-gcc")
def test_a_compiler_for_a_board_with_no_system_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "arm-none-eabi-gcc")
    with pytest.raises(InputError, match="does not build for Linux, Windows or macOS"):
        codegen(vehicle=1, out=tmp_path / "car.fmu", steps=1)


def test_another_number_for_the_target_takes_away_the_credit_for_its_drive(start):
    """A faster vehicle in the place of the old one must not look like one that speeds up."""

    def is_shielded(target):
        fmu, near = start(), {"gap": 9.0}
        fmu.step(0.0, near | {"relative_speed": -0.2, "target": 7.0})
        given = near | {"relative_speed": 0.0, "target": target}
        return fmu.step(PERIOD, given, output="shielded")

    assert is_shielded(8.0) and not is_shielded(7.0)


def test_it_gives_the_engines_commands(start, engine):
    fmu, time, commands = start(), 0.0, []
    for step in range(len(engine.command)):
        commands.append(fmu.step(time, inputs_at(engine, step)))
        time += PERIOD
    assert engine.column("shielded")[:, 2].any() and engine.column("mode")[:, 2].any()
    np.testing.assert_allclose(commands, engine.command[:, 2], rtol=0, atol=1e-9)


def test_a_tool_with_shorter_steps_gets_each_command_held_for_a_period(start, engine):
    fmu = start()
    commands = [fmu.step(n / 100, inputs_at(engine, n // 5), 0.01) for n in range(500)]
    np.testing.assert_allclose(commands, engine.command[:100, 2].repeat(5), rtol=0, atol=1e-9)


def test_longer_steps_are_warned_of_once(path, capsys):
    assert len(fmpy.simulate_fmu(str(path), stop_time=1, output_interval=0.2)) == 6
    assert capsys.readouterr().out.count("longer than the controller's period") == 1


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"speed": math.nan}, 4),
        ({"odometry_age": 0.6}, 4),
        ({"gap": math.nan}, 8),
        ({"radar_age": math.nan}, 8),
        ({"leader_time": math.nan}, 16),
        ({"halt": 1.0}, 1),
        ({"radar_age": 0.1, "odometry_age": 0.1}, 0),
    ],
)
def test_nan_or_stale_inputs_give_a_stop(start, bad, cause):
    fmu = start()
    assert fmu.step(0.0, bad, output="stop_causes") == cause
    assert not cause or fmu.step(PERIOD, {}) <= -3


def test_a_saved_state_gives_the_same_commands_again(start, engine):
    fmu = start()

    def commands(first):
        return [fmu.step(n * PERIOD, inputs_at(engine, n)) for n in range(first, first + 60)]

    early, saved = commands(0), fmu.fmu.getFMUstate()
    later = commands(60)
    with pytest.raises(FMICallException):
        commands(60)
    fmu.fmu.setFMUstate(saved)
    fmu.fmu.freeFMUstate(saved)
    assert commands(60) == later != early


def test_the_laws_gains_are_parameters(start):
    behind = {"position": -28.1}
    change = start(kp0=0.9).step(0.0, behind) - start(kp0=0.4).step(0.0, behind)
    assert change == pytest.approx(0.5 * 0.1)
    with pytest.raises(FMICallException):
        start(kp0=-1.0)
    with pytest.raises(FMICallException):
        start().set({"kp0": 1.0})


def test_its_sources_build_with_the_standards_headers(path, start, engine, tmp_path):
    folder = Path(fmpy.extract(path, tmp_path / "unpacked"))
    (binary,) = folder.glob("binaries/*/*")
    headers, source = Path(fmpy.__file__).with_name("c-code"), folder / "sources/fmu.c"
    run("gcc", *STRICT, "-shared", "-fPIC", "-I", headers, source, "-lm", "-o", binary)
    run("gcc", *STRICT, "-fsyntax-only", "-DFMU_OWN_TYPES", source)
    fmu = start(shutil.make_archive(tmp_path / "rebuilt", "zip", folder))
    assert fmu.step(0.0, inputs_at(engine, 0)) == engine.command[0, 2]
    assert "modelDescription.xml" in zipfile.ZipFile(path).namelist()
