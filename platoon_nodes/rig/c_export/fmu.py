"""The controller as an FMI 2.0 co-simulation FMU, with its sources and one binary."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import uuid
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from platoon_nodes import __version__
from platoon_nodes.core.columns import fields, nest
from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.core.files import replacing
from platoon_nodes.results.output_folder import make_folder
from platoon_nodes.rig.c_export.c_files import CFiles
from platoon_nodes.rig.c_export.c_text import plain
from platoon_nodes.rig.c_export.controller import ExportedController
from platoon_nodes.rig.c_export.ecu import STOP_CAUSES, Inputs, Outputs, Step
from platoon_nodes.rig.c_export.operators import literal
from platoon_nodes.rig.c_export.python_source import field_comments
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.world import start_state
from platoon_nodes.world.faults import SENSORS

_UNITS = {
    "m": {"m": "1"},
    "s": {"s": "1"},
    "m/s": {"m": "1", "s": "-1"},
    "m/s2": {"m": "1", "s": "-2"},
}
_UNIT_OF = {
    **dict.fromkeys(("position", "gap"), "m"),
    **dict.fromkeys(("speed", "relative_speed"), "m/s"),
    "measured_acceleration": "m/s2",
    **dict.fromkeys(("acceleration", "command"), "m/s2"),
}
_FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fPIC", "-shared", "-fvisibility=hidden")
# By a macro that the compiler defines: FMI's names for systems, with their libraries' endings, and
# for processors. FMI 2.0 has names of its own for x86, and takes those of FMI 3.0 for the rest.
_SYSTEMS = {
    "__linux__": ("linux", "so"),
    "__APPLE__": ("darwin", "dylib"),
    "_WIN32": ("windows", "dll"),
}
_PROCESSORS = {"__x86_64__": "64", "__i386__": "32", "__aarch64__": "aarch64", "__arm__": "aarch32"}
_TOOL = "platoon_nodes"


class Variable(NamedTuple):
    """An FMU's variable. All are Real, so that any of them can be wired to a plain signal."""

    name: str
    causality: str
    start: float
    unit: str
    description: str
    code: str = ""  # the statement that hands its value, {}, to the controller or takes it back
    limits: tuple[float, float] | None = None


def find_compiler() -> list[str]:
    """The command of the C compiler that CC names, or else of a usual one."""
    stated = os.environ.get("CC", "").strip()
    try:
        tried = [shlex.split(stated)] if stated else [["cc"], ["gcc"], ["clang"]]
    except ValueError as error:
        raise InputError(f"CC={stated}: {error}") from None
    for command in tried:
        if shutil.which(command[0]):
            return command
    missing = f"CC names {tried[0][0]}, which is not found" if stated else "there is none"
    raise InputError(
        f"an FMU needs a C compiler for its binary, and {missing}. Install gcc or clang, or name "
        "one in CC. A folder of C needs no compiler: give --out a name without .fmu"
    )


def _built(compiler: list[str], arguments: list[str], sources: dict[str, str]) -> bytes:
    """The file that the compiler makes of these sources."""
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in sources.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        command = [*compiler, *arguments, "-o", "fmu.out"]
        command[0] = os.path.abspath(shutil.which(command[0]) or command[0])
        done = subprocess.run(
            command, cwd=scratch, capture_output=True, text=True, errors="replace"
        )
        made = Path(scratch, "fmu.out")
        if done.returncode or not made.exists():
            raise RunError(f"{compiler[0]} did not build the FMU's binary:\n{done.stderr[-2000:]}")
        return made.read_bytes()


def binary_name(compiler: list[str], name: str) -> str:
    """Where an FMU keeps what this compiler builds, which need not be for this computer."""
    listed = _built(compiler, ["-dM", "-E", "empty.c"], {"empty.c": ""})
    macros = re.findall(r"#define (\w+)", listed.decode(errors="replace"))
    systems = [_SYSTEMS[macro] for macro in macros if macro in _SYSTEMS]
    processors = [_PROCESSORS[macro] for macro in macros if macro in _PROCESSORS]
    if not (systems and processors):
        raise InputError(
            f"{shlex.join(compiler)} does not build for Linux, Windows or macOS on x86 or ARM, so "
            "an FMU has no place for its binary. Name another compiler in CC, or give --out a "
            "name without .fmu for a folder of C"
        )
    (system, ending), processor = systems[0], processors[0]
    if processor.isdigit():
        return f"binaries/{system.replace('windows', 'win')}{processor}/{name}.{ending}"
    return f"binaries/{processor}-{system}/{name}.{ending}"


def _is_an_export(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return f'generationTool="{_TOOL} '.encode() in archive.read("modelDescription.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def check_file(path: Path, *, overwrite: bool) -> None:
    """Refuse a path at which the FMU cannot or may not be written."""
    if path.is_dir():
        raise InputError(f"--out {path}: this is a folder; name a file")
    if any(parent.exists() and not parent.is_dir() for parent in path.parents):
        raise InputError(f"--out {path}: a file is in the way of its folder")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or add --overwrite")


def _start(controller: ExportedController) -> Step:
    """The sensors and the beacons as the scenario starts, without noise."""
    scenario, index = controller.scenario, controller.index
    position, speed = (x.tolist() for x in start_state(scenario, geometry(scenario)))
    found: Step = {
        "position": position[index],
        "speed": speed[index],
        "gap": position[index - 1] - position[index] - controller.settings["length_ahead"],
        "relative_speed": speed[index - 1] - speed[index],
    }
    for link, sender in controller.senders.items():
        beacon = {"position": position[sender], "speed": speed[sender]}
        beacon |= dict.fromkeys(("acceleration", "measured_acceleration", "flag"), 0.0)
        found |= nest(link, beacon)
    return found


def _inputs(controller: ExportedController) -> Iterator[Variable]:
    inputs, first = controller.inputs, _start(controller)

    def copied(path: str, remark: str) -> Variable:
        unit = _UNIT_OF.get(path.rpartition(".")[2], "")
        name, code = path.replace(".", "_"), f"in.{path} = {{}};"
        return Variable(name, "input", first[path], unit, remark, code)

    for name in SENSORS:
        yield copied(name, field_comments(Inputs)[name])
    for link in controller.senders:
        for name, remark in field_comments(controller.beacon).items():
            if name != "time_ns":
                yield copied(f"{link}.{name}", f"Of the newest beacon: {remark}")
        code = f"take_time(&in.{link}, {{}});"
        remark = "When the newest beacon was sent; negative until one has been heard"
        yield Variable(f"{link}_time", "input", 0.0, "s", remark, code)
    for sensor in ("odometry", "radar"):
        code = f"in.{sensor}_ns = aged(read_ns, {{}});"
        yield Variable(f"{sensor}_age", "input", 0.0, "s", f"How old the {sensor} is", code)
    yield Variable("halt", "input", 0.0, "", field_comments(Inputs)["halt"], "in.halt = {} != 0.0;")
    remark = "Any number for the vehicle ahead; change it with the first reading of another one"
    yield Variable("target", "input", 0.0, "", remark, "take_target(m, {});")
    remark = "That number for the predecessor's beacons; their facts count while it equals target"
    yield Variable("sender", "input", 0.0, "", remark, "take_sender(m, {});")
    if "wish" in fields(inputs):
        yield Variable(
            "wish", "input", 0.0, "m/s2", field_comments(inputs)["wish"], "in.wish = {};"
        )


def _outputs() -> Iterator[Variable]:
    causes = ", ".join(f"{bit} {name.lower()}" for name, (bit, _) in STOP_CAUSES.items())
    for name in fields(Outputs):
        remark = field_comments(Outputs)[name] + (f" ({causes})" if name == "stop_causes" else "")
        code = f"{{}} = (double)out.{name};"
        yield Variable(name, "output", 0.0, _UNIT_OF.get(name, ""), remark, code)


def _gains(code: CFiles) -> Iterator[Variable]:
    """Those of the law's constants from which no other constant is worked out."""
    law, used = code.controller.law, {field.path: field.start for field in code.constants}
    for name, constant in law.constants.items():
        if constant.search and (path := f"constants.{name}") in used:
            remark, limits = f"A gain of the law {law.name}", (constant.low, constant.high)
            yield Variable(name, "parameter", used[path], "", remark, f"k.{path} = {{}};", limits)


def _description(code: CFiles, variables: list[Variable], guid: str) -> bytes:
    scenario, add = code.controller.scenario, ElementTree.SubElement
    root = ElementTree.Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=code.name,
        guid=guid,
        description=plain(" ".join([f"{code.controller.title}.", *code.controller.notes()])),
        generationTool=f"{_TOOL} {__version__}",
        variableNamingConvention="flat",
        numberOfEventIndicators="0",
    )
    abilities = {"canHandleVariableCommunicationStepSize": "true", "canGetAndSetFMUstate": "true"}
    sources = add(add(root, "CoSimulation", abilities, modelIdentifier=code.name), "SourceFiles")
    add(sources, "File", name="fmu.c")
    units = add(root, "UnitDefinitions")
    for name, powers in _UNITS.items():
        add(add(units, "Unit", name=name), "BaseUnit", powers)
    times = {"startTime": 0.0, "stopTime": scenario.duration, "stepSize": scenario.period}
    add(root, "DefaultExperiment", {name: repr(time) for name, time in times.items()})
    listed = add(root, "ModelVariables")
    outputs = add(add(root, "ModelStructure"), "Outputs")
    for at, x in enumerate(variables):
        about = {"name": x.name, "valueReference": str(at), "description": x.description}
        about["causality"] = x.causality
        about["variability"] = {"parameter": "fixed", "output": "discrete"}.get(
            x.causality, "continuous"
        )
        if x.causality != "input":
            about["initial"] = "exact"
        real = {"start": repr(x.start)} | ({"unit": x.unit} if x.unit else {})
        real |= dict(zip(("min", "max"), map(repr, x.limits or ()), strict=False))
        add(add(listed, "ScalarVariable", about), "Real", real)
        if x.causality == "output":
            add(outputs, "Unknown", index=str(at + 1), dependencies="")
    ElementTree.indent(root)
    text: bytes = ElementTree.tostring(root, "UTF-8", xml_declaration=True)
    return text


def _wrapper(code: CFiles, variables: list[Variable], guid: str) -> str:
    def statements(causality: str) -> str:
        chosen = ((at, x) for at, x in enumerate(variables) if x.causality == causality)
        return "\n".join(f"    {x.code.format(f'm->values[{at}]')}" for at, x in chosen)

    def row(x: Variable) -> str:
        numbers = ", ".join(literal(float(n)).text for n in (x.start, *(x.limits or (0, 0))))
        return f'    {{"{x.name}", FMU_{x.causality.upper()}, {numbers}}},'

    return code.filled(
        "fmu.c",
        guid=guid,
        variables="\n".join(map(row, variables)),
        inputs=statements("input"),
        outputs=statements("output"),
        parameters=statements("parameter"),
    )


def write_fmu(path: Path, code: CFiles, compiler: list[str]) -> list[str]:
    """Write the FMU, the same for the same scenario, and give the names of the files in it."""
    variables = [*_inputs(code.controller), *_outputs(), *_gains(code)]
    sources = {f"{code.name}.h": code.header(), f"{code.name}.c": code.source()}
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, repr((sources, variables)))}}}"
    sources |= {"fmu.c": _wrapper(code, variables, guid), "fmi_types.h": code.filled("fmi_types.h")}
    arguments = [*_FLAGS, "-DFMU_OWN_TYPES", "fmu.c", "-lm"]
    contents: dict[str, str | bytes] = {
        "modelDescription.xml": _description(code, variables, guid),
        **{f"sources/{name}": text for name, text in sources.items()},
        binary_name(compiler, code.name): _built(compiler, arguments, sources),
    }
    if os.path.lexists(path) and not _is_an_export(path):
        raise InputError(f"--out {path}: this file is not an earlier export; choose another name")
    make_folder(path.parent)
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, content in contents.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return list(contents)
