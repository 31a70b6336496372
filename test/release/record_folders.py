"""Record the folders and gains that the last code of a version writes, for `test_folders.py`.

    PYTHONPATH=CHECKOUT_OF_THAT_CODE python test/release/record_folders.py

As with `record.py`, never run it to make a failing test pass.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import platoon_nodes

HERE = Path(__file__).resolve().parent
# By what each writes. They run in a copy of `given`.
COMMANDS = {
    "run": "run small.yaml --engine batch --set shield={} --set safety={} --set expect=null "
    "--set platoon.controller.type=acc --set events=[{type:\tbrake,time:\t0.5,vehicle:\t0}]",
    "nodes": "run small.yaml --processes 1",
    "sweep": "sweep small.yaml --vary network.loss=0,0.5 --plot min_gap --format svg --processes 1",
    "comparison": "compare small.yaml --controller acc --controller ploeg --format svg",
    "attack": "falsify small.yaml --amplitude 0.5 --edits 0",
    "tuned.yaml": "tune small.yaml --trials 64 --set platoon.controller.type=ploeg",
}

if __name__ == "__main__":
    out = HERE / f"{platoon_nodes.__version__}-last"
    with tempfile.TemporaryDirectory() as scratch:
        work = shutil.copytree(HERE / "given", Path(scratch, "work").resolve())
        for name, line in COMMANDS.items():
            command = [sys.executable, "-m", "platoon_nodes", *line.split(" "), "--out", name]
            subprocess.run(command, cwd=work, check=True)
        shutil.rmtree(out, ignore_errors=True)
        for path in filter(Path.is_file, work.rglob("*")):
            place = path.relative_to(work)
            if place.parts[0] in COMMANDS:
                content = b"" if path.suffix in (".png", ".svg") else path.read_bytes()
                (out / place).parent.mkdir(parents=True, exist_ok=True)
                (out / place).write_bytes(content.replace(bytes(work), b"/moved"))
