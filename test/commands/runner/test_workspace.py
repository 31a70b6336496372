"""What rosdep and colcon install."""

import re
import runpy

import pytest
from support import ROOT


@pytest.fixture
def package(monkeypatch):
    """The arguments of `setup`."""
    given = {}
    monkeypatch.setattr(pytest.importorskip("setuptools"), "setup", given.update)
    runpy.run_path(str(ROOT / "setup.py"))
    return given


def test_each_library_comes_from_rosdep_or_is_named_in_the_guide(package):
    needed = {re.split("[<>=;]", each)[0].lower() for each in package["install_requires"]}
    keys = re.findall(">python3-(.*)</exec_depend>", (ROOT / "package.xml").read_text())
    from_apt = {{"pil": "pillow", "yaml": "pyyaml"}.get(key, key) for key in keys}
    brought_along = {"llvmlite", "ecos"}  # by Numba, and by CVXPY where it lacks Clarabel
    assert "numba" in from_apt and from_apt <= needed
    guide = (ROOT / "docs/install.md").read_text()
    assert [name for name in needed - from_apt - brought_along if name not in guide] == []


def test_the_share_folder_has_the_rviz_view_and_every_example(package):
    folders = dict(package["data_files"])
    assert all((ROOT / file).is_file() for files in folders.values() for file in files)
    assert folders["share/platoon_nodes/config"] == ["platoon_nodes/config/platoon.rviz"]
    named = re.findall(r"`(\w+\.[\w.]+)`", (ROOT / "examples/README.md").read_text())
    assert {*folders["share/platoon_nodes/examples"]} >= {f"examples/{x}" for x in named} != set()
