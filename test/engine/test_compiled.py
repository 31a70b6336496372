"""Compiled code is kept between runs, and what is kept is never stale or damaged."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, batch

from platoon_nodes.core.columns import SHARED
from platoon_nodes.engine.compiled import kernel, machine_code
from platoon_nodes.engine.compiled.kernel import Kernel

SCRIPT = """
from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario
print(simulate(load_scenario({"duration": 1, "platoon": {"position_offset": 1}})).command[0, 1])
"""
# It compiles in a moment, where the whole loop would take ten seconds.
LAWS_TANH = """
import numpy as np
from platoon_nodes.engine.compiled.kernel import Kernel
from platoon_nodes.onboard.control.tanh import tanh
def call(x, found):
    found[0] = tanh(float(x))
    return True
Kernel(call, found := np.zeros(1))(1)
print(found[0])
"""


@pytest.mark.further
def test_the_cache_serves_no_stale_code_after_a_law_changes(tmp_path):
    unkept = shutil.ignore_patterns("loop-*")
    shutil.copytree(ROOT / "platoon_nodes", tmp_path / "platoon_nodes", ignore=unkept)

    def compiled_tanh():
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-c", LAWS_TANH]
        return float(subprocess.check_output(command, cwd=tmp_path, env=environment))

    before = compiled_tanh()
    law = tmp_path / "platoon_nodes/onboard/control/tanh.py"
    law.write_text(f"# A comment compiles nothing anew.\n{law.read_text()}")
    (kept,) = (tmp_path / "platoon_nodes").rglob("loop-*.code")
    assert compiled_tanh() == before and kept.exists()
    law.write_text(" return 1.0 + ".join(law.read_text().rsplit(" return ", 1)))
    assert abs(compiled_tanh() - (before + 1)) < 1e-12
    assert len([*(tmp_path / "platoon_nodes").rglob("loop-*.code")]) == 1


def test_the_cache_goes_by_every_file_that_has_compiled_code():
    import platoon_nodes.engine.compiled.tile_loop  # noqa: F401

    hashed = {x for pattern in machine_code._COMPILED for x in machine_code._PACKAGE.glob(pattern)}
    assert {Path(function.__code__.co_filename) for function in SHARED} <= hashed


def test_a_loop_that_was_kept_runs_without_importing_numba():
    expected = batch({"duration": 1, "platoon": {"position_offset": 1}}).command[0, 1]
    script = f"{SCRIPT}import sys; print('numba' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == [str(expected), "False"]


def scale(factor, values):
    if factor < 0:
        raise ValueError
    for i in range(len(values)):
        values[i] *= factor
    return True


def compilations_to_double(values=None):
    """As a new process would do it."""
    values = np.array([1.0, 2.5]) if values is None else values
    expected, made, compile_ = 2 * values, [], kernel._compile
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernel, "_LOADED", {})
        patch.setattr(kernel, "_compile", lambda *given: made.append(1) or compile_(*given))
        assert Kernel(scale, values)(2) == 1
    assert values.tolist() == expected.tolist()
    return len(made)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


def test_each_form_of_the_arguments_is_compiled_once(cache):
    forms = [np.ones(3), np.ones(5), np.ones(3, np.int64), np.arange(6.0)[::2], np.ones(2)]
    assert [compilations_to_double(values) for values in forms] == [1, 0, 1, 1, 0]


def test_a_function_that_raises_says_so(cache):
    assert Kernel(scale, np.ones(2))(-1) == Kernel.RAISED


@pytest.mark.parametrize(
    "damage", [lambda x: b"", lambda x: x[:-9], lambda x: x[:200] + b"\xcc" * 9 + x[209:]]
)
def test_damaged_code_is_compiled_again(cache, damage):
    compilations_to_double()
    (path,) = cache.rglob("*.code")
    path.write_bytes(damage(path.read_bytes()))
    assert [compilations_to_double(), compilations_to_double()] == [1, 0]


@pytest.mark.parametrize("flaw", ["writable by others", "a stranger's", "a link", "in a link"])
def test_code_that_another_user_could_have_put_there_is_not_run(cache, monkeypatch, flaw):
    compilations_to_double()
    (path,) = cache.rglob("*.code")
    if flaw == "writable by others":
        path.chmod(0o666)
    elif flaw == "a stranger's":
        stranger, user = os.geteuid() + 1, list(machine_code._folders())
        monkeypatch.setattr(machine_code, "_folders", lambda: user)
        monkeypatch.setattr(os, "geteuid", lambda: stranger)
    else:
        link = path if flaw == "a link" else path.parent
        link.symlink_to(link.rename(cache / "elsewhere"))
    assert compilations_to_double() == 1


def test_a_link_in_place_of_the_lock_is_not_followed(cache):
    compilations_to_double()
    (lock,) = cache.rglob("*.lock")
    lock.with_suffix(".code").unlink()
    lock.unlink()
    (cache / "thesis.tex").write_text("mine")
    lock.symlink_to(cache / "thesis.tex")
    assert compilations_to_double() == 1
    assert (cache / "thesis.tex").read_text() == "mine"


def test_code_for_another_processor_is_not_run(cache, monkeypatch):
    compilations_to_double()
    monkeypatch.setattr(machine_code.llvm, "get_host_cpu_name", lambda: "another")
    assert compilations_to_double() == 1


def test_the_users_cache_folder_stands_in_for_a_package_that_cannot_be_written(
    tmp_path, monkeypatch
):
    machine_code._source_digest()
    (tmp_path / "file").touch()  # not even root can make a folder in it
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(machine_code, "_PACKAGE", tmp_path / "file")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert [compilations_to_double(), compilations_to_double()] == [1, 0]
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert [compilations_to_double(), compilations_to_double()] == [1, 1]


@pytest.mark.further
def test_of_processes_that_start_together_one_compiles(cache):
    script = "from engine.test_compiled import compilations_to_double as count; print(count())"
    run = partial(subprocess.check_output, cwd=ROOT / "test")
    with ThreadPoolExecutor(2) as pool:
        assert sorted(map(int, pool.map(run, [[sys.executable, "-c", script]] * 2))) == [0, 1]


def test_only_a_compile_is_announced(cache, capsys):
    for expected in (1, 0):
        compilations_to_double()
        assert capsys.readouterr().err.count("Compiling the batch engine") == expected


def test_a_cache_that_cannot_be_written_is_named(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    compilations_to_double()
    assert f"cannot be kept in {tmp_path / 'file'}" in capsys.readouterr().err


def test_a_wait_for_another_process_is_announced(tmp_path, monkeypatch):
    script = "import fcntl; f = open('lock', 'w'); fcntl.lockf(f, fcntl.LOCK_EX); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", script], cwd=tmp_path, **pipes) as other:
        other.stdout.readline()
        said = []
        monkeypatch.setattr(
            machine_code, "announce", lambda text: said.append((text, other.communicate(b"\n")))
        )
        with (tmp_path / "lock").open("r+b") as file:
            machine_code._lock(file)
    assert "Waiting for another process" in said[0][0]
