"""What is noted of a release, taken in the same way from the release and from today's code."""

import dataclasses
import inspect
from importlib import import_module

import click
import numpy as np

import platoon_nodes
from platoon_nodes.commands.cli.main import platoon

STRETCHES = 12
READERS = {
    "profile": "drive.csv",
    "platoon": "cars.csv",
    "trace": "delays.csv",
    "disturbance": "pushes.csv",
}
# Run in a copy of `given`, in this order. The first writes a file that `laws.yaml` names.
COMMANDS = {
    "design": "design --kp0 0.1 1 --out gains.yaml",
    "design for a scenario": "design small.yaml --set network=null",
    "run": "run small.yaml --engine batch --out batch",
    "certify": "certify small.yaml --max-age 0.3",
    "falsify": "falsify small.yaml --amplitude 0.5 --edits 3 --out attack",
    "sweep": "sweep small.yaml --cases cases.yaml --vary network.loss=0,0.5 --seeds 2 "
    "--plot min_gap --processes 1 --out sweep",
    "compare": "compare small.yaml --controller acc --controller ploeg --out comparison",
    **{f"inspect a {kind}": f"inspect {name} --kind {kind}" for kind, name in READERS.items()},
}


def trace_digest(run):
    """For each column, a weighted mean over each stretch of time.

    A hash would not do, since a sine can differ in its last bit on another processor. Each sample
    has a weight of its own, so errors do not cancel, and samples that swap places show.
    """
    columns = {}
    for name in run.fields:
        values = np.ascontiguousarray(run.column(name), "<f8")
        weights = (np.arange(values.size) * 7919 % 1009 / 1009 + 0.5).reshape(values.shape)
        finite = np.nan_to_num(values, nan=-1.0, posinf=-2.0, neginf=-3.0)
        parts = np.array_split(finite * weights, STRETCHES)
        columns[name] = [float(f"{part.mean():.13g}") for part in parts]
    ends = [float(part[-1]) for part in np.array_split(run.time, STRETCHES)]
    return {"shape": list(run.position.shape), "ends": ends, "columns": columns}


def scalars(summary):
    return {
        name: value
        for name, value in summary.items()
        if isinstance(value, int | float) and name not in ("loop_seconds", "compiled")
    }


def key_paths(value, prefix=""):
    """Every key of a JSON value, as `outer.inner`, with `[]` for the items of a list."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, f"{prefix}[]")}
    if not isinstance(value, dict):
        return set()
    paths = {f"{prefix}.{key}".lstrip("."): inner for key, inner in value.items()}
    return {*paths, *(found for path, inner in paths.items() for found in key_paths(inner, path))}


def commands():
    """Each command's flags and arguments. An argument is named by its position."""
    found = {}
    for name in platoon.list_commands(None):
        found[name] = {}
        for at, given in enumerate(platoon.get_command(None, name).params):
            is_flag = isinstance(given, click.Option)
            for spelling in [*given.opts, *given.secondary_opts] if is_flag else [f"#{at + 1}"]:
                found[name][spelling] = {
                    "values": 0 if is_flag and given.is_flag else given.nargs,
                    "repeats": given.multiple,
                    "required": given.required,
                    "choices": list(getattr(given.type, "choices", [])),
                }
    return found


def reader(kind):
    return getattr(import_module(f"platoon_nodes.tables.{kind}"), f"read_{kind}")


def _public(value):
    if inspect.isclass(value):
        names = (
            [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        )
        return {"attributes": sorted({n for n in [*names, *dir(value)] if n[0] != "_"} - _ERROR)}
    parameters = inspect.signature(value).parameters.values()
    return {
        "positional": [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD],
        "defaults": {p.name: repr(p.default) for p in parameters if p.default is not p.empty},
        "required": [p.name for p in parameters if p.default is p.empty],
    }


_ERROR = {*dir(Exception), "add_note", "exit_code"}  # which the manual does not show


def python_names():
    names = {name: getattr(platoon_nodes, name) for name in platoon_nodes.__all__}
    names |= {f"read_{kind}": reader(kind) for kind in READERS}
    return {name: _public(value) for name, value in names.items()}


def table_fields(table):
    """What a reader gave, as JSON. A lost packet is None."""

    def plain(value):
        return np.where(np.isnan(value), None, value).tolist() if hasattr(value, "dtype") else value

    names = [field.name for field in dataclasses.fields(table)]
    return {name: plain(getattr(table, name)) for name in names if name != "notes"}
