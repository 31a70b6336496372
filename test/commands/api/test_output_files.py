"""No command replaces a file unasked, unless it wrote that file and nobody has changed it."""

import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from matplotlib.figure import Figure
from PIL import Image
from support import ROOT

import platoon_nodes
from platoon_nodes import InputError
from platoon_nodes.commands.api.output_file import out_file, plot_file

SMALL = {"duration": 1, "platoon": {"count": 2}}
WRITERS = {
    "certify.png": lambda path, **more: platoon_nodes.certify(SMALL, plot=path, **more),
    "stability.svg": lambda path, **more: platoon_nodes.stability(SMALL, plot=path, **more),
    "design.pdf": lambda path, **more: platoon_nodes.design(plot=path, **more),
    "identify.png": lambda path, **more: platoon_nodes.identify("log.csv", plot=path, **more),
    "design.yaml": lambda path, **more: platoon_nodes.design(epsilon=1, out=path, **more),
    "tune.yaml": lambda path, **more: platoon_nodes.tune(SMALL, out=path, **more),
    "report.html": lambda path, **more: platoon_nodes.report(SMALL, out=path, **more),
}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", WRITERS)
def test_a_users_file_is_refused(name):
    mine = f"# Written by `platoon {Path(name).stem}`.\nkv: 3  # and then by me\n"
    Path(name).write_text(mine)
    for keywords in ({}, {"overwrite": "no"}):
        with pytest.raises(InputError, match="overwrite"):
            WRITERS[name](name, **keywords)
    assert Path(name).read_text() == mine


def test_a_command_replaces_its_own_file_until_that_is_edited():
    write, path = WRITERS["design.yaml"], Path("gains.yaml")
    write(path)
    kv = write(path).kv
    with pytest.raises(InputError, match="not as `platoon tune` wrote it"):
        WRITERS["tune.yaml"](path)
    path.write_text(path.read_text().replace("kv: ", "kv: 1"))
    with pytest.raises(InputError, match="--overwrite"):
        write(path)
    write(path, overwrite=True)
    assert yaml.safe_load(path.read_text())["kv"] == kv


def test_the_report_in_a_run_folder_is_guarded_too():
    shutil.copytree(ROOT / "test/release/0.1.0/batch", "run")
    platoon_nodes.report("run")
    with platoon_nodes.report("run").path.open("a") as file:
        file.write("<p>My remark</p>")
    with pytest.raises(InputError, match="--overwrite"):
        platoon_nodes.report("run")


def _open_png(path):
    with Image.open(path) as image:
        image.verify()  # each chunk's checksum


def _open_pdf(path):
    content = path.read_bytes()
    table = int(re.search(rb"\nstartxref\n(\d+)\n%%EOF\n$", content)[1])
    assert content[table:].startswith(b"xref")


@pytest.mark.parametrize(
    ("name", "read"), [("a.png", _open_png), ("a.pdf", _open_pdf), ("a.svg", ElementTree.parse)]
)
def test_a_sealed_plot_is_valid_and_shows_any_change(name, read):
    with plot_file(name, "certify", False).writing() as path:
        Figure(figsize=(1, 1)).savefig(path)
    read(path)
    plot_file(name, "certify", False)
    content = path.read_bytes()
    for changed in (content + b" ", content[:-1], content[:40] + b"\1" + content[41:]):
        path.write_bytes(changed)
        with pytest.raises(InputError, match="--overwrite"):
            plot_file(name, "certify", False)


def test_a_file_that_appears_during_the_work_is_kept():
    target = out_file("gains.yaml", "tune", False)
    target.path.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"), target.writing():
        pass


def test_a_link_is_the_users_and_a_pipe_is_never_replaced():
    os.symlink("nowhere", "link")
    os.mkfifo("pipe")
    with pytest.raises(InputError, match="--overwrite"):
        out_file("link", "tune", False)
    with pytest.raises(InputError, match="pipe"):
        out_file("pipe", "tune", True)
