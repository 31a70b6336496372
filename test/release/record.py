"""Record what a release writes and offers, for `test_release.py`.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python test/release/record.py

Run it with a release's code only, and never to make a failing test pass: users hold such files.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pins

import platoon_nodes
from platoon_nodes.rig.ros.parameters import DEFAULTS
from platoon_nodes.scenario.load import shipped_scenarios

HERE = Path(__file__).resolve().parent
KEPT = ("gains.yaml", "car.yaml", "batch", "nodes", "attack", "sweep", "laws", "links", "scenarios")
ELSEWHERE = b"/moved"  # in place of the folder in which the files were made


def platoon(folder, line):
    command = [sys.executable, "-m", "platoon_nodes", *line.split()]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def figures(run):
    return {"trace": pins.trace_digest(run), "figures": pins.scalars(run.summary)}


def write_json(path, value):
    """With each list of plain values on one line."""
    text = json.dumps(value, indent=1, ensure_ascii=False)
    flat = re.sub(r"\[\n[^\[\]{}]*\]", lambda found: " ".join(found[0].split()), text)
    flat = re.sub(r'\{\n\s*"values"[^{}]*\}', lambda found: " ".join(found[0].split()), flat)
    path.write_text(flat + "\n", encoding="utf-8")


def record(work, out):
    printed = {
        name: json.loads(platoon(work, f"{line} --json")) for name, line in pins.COMMANDS.items()
    }
    platoon(work, "run small.yaml --out nodes")
    (work / "car.yaml").write_text(platoon(work, "vehicle faults --print 2"))
    runs = {}
    for name in ("laws", "links"):
        run = platoon_nodes.run(work / f"{name}.yaml", engine="batch", out=work / name)
        runs[name] = figures(run) | {"keys": sorted(pins.key_paths(run.summary))}
        for path in (work / name).iterdir():  # its scenario is enough, with the digest
            if path.is_file() and path.name != "scenario.yaml":
                path.unlink()
    shipped = {}
    (work / "scenarios").mkdir()
    for name, path in shipped_scenarios().items():
        shutil.copy(path, work / "scenarios")
        if not platoon_nodes.load_scenario(name).outsiders:
            shipped[name] = figures(platoon_nodes.run(name, engine="batch"))

    shutil.rmtree(out, ignore_errors=True)
    for path in sorted(work.rglob("*")):
        place = path.relative_to(work)
        if (
            path.is_file()
            and place.parts[0] in KEPT
            and path.suffix not in (".png", ".pdf", ".pyc")
        ):
            (out / place).parent.mkdir(parents=True, exist_ok=True)
            (out / place).write_bytes(path.read_bytes().replace(bytes(work), ELSEWHERE))
    write_json(out / "shipped.json", shipped)
    write_json(out / "runs.json", runs)
    surface = {
        "commands": pins.commands(),
        "python": pins.python_names(),
        "parameters": {name: repr(value) for name, value in DEFAULTS.items()},
        "printed": {
            name: {"keys": sorted(pins.key_paths(value)), "figures": pins.scalars(value)}
            for name, value in printed.items()
        },
        "tables": {
            kind: pins.table_fields(pins.reader(kind)(work / name))
            for kind, name in pins.READERS.items()
        },
    }
    write_json(out / "surface.json", surface)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(HERE / "given", Path(scratch, "work").resolve())
        record(folder, HERE / platoon_nodes.__version__)
