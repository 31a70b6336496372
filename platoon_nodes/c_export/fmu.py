"""The controller as an FMI 2.0 co-simulation FMU, with its sources and a binary for this host."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import uuid
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from platoon_nodes import __version__
from platoon_nodes.c_export.c_files import CFiles
from platoon_nodes.c_export.c_text import plain
from platoon_nodes.c_export.ecu import STOP_CAUSES, Beacon, Inputs, Outputs
from platoon_nodes.c_export.operators import literal
from platoon_nodes.c_export.python_source import field_comments
from platoon_nodes.core.columns import Columns, fields
from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.core.files import replacing
from platoon_nodes.network.topology import LINKS
from platoon_nodes.step.faults import SENSORS

_UNITS = {
    "m": {"m": "1"},
    "s": {"s": "1"},
    "m/s": {"m": "1", "s": "-1"},
    "m/s2": {"m": "1", "s": "-2"},
}
_UNIT_OF = {
    **dict.fromkeys(("position", "gap"), "m"),
    **dict.fromkeys(("speed", "relative_speed"), "m/s"),
    **dict.fromkeys(("acceleration", "command"), "m/s2"),
}
_FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fPIC", "-shared", "-fvisibility=hidden")


class Variable(NamedTuple):
    """All are Real, so that any of them can be wired to a plain signal."""

    name: str
    causality: str
    start: float
    unit: str
    description: str
    code: str = ""  # the statement that hands its value, {}, to the controller or takes it back
    limits: tuple[float, float] | None = None


def find_compiler() -> list[str]:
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


def check_file(path: Path, *, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"--out {path}: this is a folder; name a file")
    if any(parent.exists() and not parent.is_dir() for parent in path.parents):
        raise InputError(f"--out {path}: a file is in the way of its folder")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or add --overwrite")


def _inputs(first: Columns) -> Iterator[Variable]:
    """They start as in the scenario."""

    def copied(path: str, remark: str) -> Variable:
        unit = _UNIT_OF.get(path.rpartition(".")[2], "")
        name, code = path.replace(".", "_"), f"in.{path} = {{}};"
        return Variable(name, "input", first[path], unit, remark, code)

    for name in SENSORS:
        yield copied(name, field_comments(Inputs)[name])
    for link in LINKS:
        for name, remark in field_comments(Beacon).items():
            if name != "time_ns":
                yield copied(f"{link}.{name}", f"Of the newest beacon: {remark}")
        code = f"take_time(&in.{link}, {{}});"
        remark = "When the newest beacon was sent; negative until one has been heard"
        yield Variable(f"{link}_time", "input", 0.0, "s", remark, code)
    for sensor in ("odometry", "radar"):
        code = f"in.{sensor}_ns = aged(read_ns, {{}});"
        yield Variable(f"{sensor}_age", "input", 0.0, "s", f"How old the {sensor} is", code)
    yield Variable("halt", "input", 0.0, "", field_comments(Inputs)["halt"], "in.halt = {} != 0.0;")


def _outputs() -> Iterator[Variable]:
    causes = ", ".join(f"{bit} {name.lower()}" for name, (bit, _) in STOP_CAUSES.items())
    for name in fields(Outputs):
        remark = field_comments(Outputs)[name] + f" ({causes})" * (name == "stop_causes")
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
        generationTool=f"platoon_nodes {__version__}",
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


def _binary(compiler: list[str], sources: dict[str, str]) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in sources.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        command = [*compiler, *_FLAGS, "-DFMU_OWN_TYPES", "fmu.c", "-o", "fmu.out", "-lm"]
        command[0] = os.path.abspath(shutil.which(command[0]) or command[0])
        done = subprocess.run(
            command, cwd=scratch, capture_output=True, text=True, errors="replace"
        )
        binary = Path(scratch, "fmu.out")
        if done.returncode or not binary.exists():
            raise RunError(f"{compiler[0]} did not build the FMU's binary:\n{done.stderr[-2000:]}")
        return binary.read_bytes()


def write_fmu(path: Path, code: CFiles, first_inputs: Columns, compiler: list[str]) -> list[str]:
    """Gives the names of the files in it. The same scenario gives the same file."""
    variables = [*_inputs(first_inputs), *_outputs(), *_gains(code)]
    sources = {f"{code.name}.h": code.header(), f"{code.name}.c": code.source()}
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, repr((sources, variables)))}}}"
    sources |= {"fmu.c": _wrapper(code, variables, guid), "fmi_types.h": code.filled("fmi_types.h")}
    system, suffix = ("darwin", "dylib") if sys.platform == "darwin" else ("linux", "so")
    platform = f"{system}{64 if sys.maxsize > 2**32 else 32}"
    contents: dict[str, str | bytes] = {
        "modelDescription.xml": _description(code, variables, guid),
        **{f"sources/{name}": text for name, text in sources.items()},
        f"binaries/{platform}/{code.name}.{suffix}": _binary(compiler, sources),
    }
    with replacing(path) as scratch:
        path.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(scratch, "w") as archive:
            for name, content in contents.items():
                entry = zipfile.ZipInfo(name)
                entry.external_attr = 0o644 << 16
                archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return list(contents)
