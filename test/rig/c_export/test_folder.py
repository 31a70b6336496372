"""The folder of C against the engine, on this computer and on an emulated Cortex-M4."""

import re

import numpy as np
import pytest
from c_programs import SANITIZED, STRICT, build, emergency, needs, run
from support import batch, few, further

from platoon_nodes import codegen
from platoon_nodes.onboard.control.laws import BASELINES, PROTOCOL

pytestmark = needs("gcc")


def expected_commands(folder):
    rows = re.findall(r"^\{\{.*\}, \{([^,]+),[^{]*\}\},$", (folder / "vectors.h").read_text(), re.M)
    return np.array(rows, float)


@pytest.fixture(scope="module", params=[PROTOCOL, *BASELINES])
def each_law(request, tmp_path_factory):
    # The shield's C is the same under any law, and takes most of the time to translate and build.
    has_shield = few(request.param in few([PROTOCOL], [PROTOCOL, "acc"], ci=True), True)
    vehicles = {2: {"shield": {"reaction_time": 0}}} if has_shield else {}
    scenario = emergency(request.param, shield=None, vehicles=vehicles)
    return scenario, codegen(scenario, vehicle=2, out=tmp_path_factory.mktemp("c"))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return codegen(emergency(), vehicle=2, out=tmp_path_factory.mktemp("c")).path


def test_the_vectors_hold_the_engines_commands_through_an_outage_and_a_stop(each_law):
    scenario, result = each_law
    engine = batch(scenario)
    assert engine.speed[-1, 1] == 0 and engine.command[:, 2].min() < -3
    np.testing.assert_array_equal(expected_commands(result.path)[:281], engine.command[:, 2])
    assert result.vector_steps == 281
    assert result.fallback_steps == np.count_nonzero(engine.column("mode")[:, 2])
    if scenario["vehicles"]:
        assert result.shielded_steps == engine.column("shielded")[:, 2].sum()
    assert (result.fallback_steps > 30) == (result.law not in ("acc", "idm"))


def test_every_law_passes_its_vectors_under_the_sanitizers(each_law):
    assert run(build(each_law[1].path, "check.c", *SANITIZED)).startswith("PASSED: 281 steps")


@pytest.mark.further
@needs("clang")
def test_clang_takes_every_law(each_law):
    result = each_law[1]
    flags = SANITIZED if few(result.law == PROTOCOL, True) else []
    said = run(build(result.path, "check.c", *flags, compiler="clang"))
    assert said.startswith("PASSED: 281 steps")


VARIANTS = {
    "the default, with ideal links and nothing else": (None, 1, {"duration": 3}),
    "the last vehicle": ("brake", 8, {"duration": 7}),
    "behind human drivers": ("mixed", 4, {"duration": 12}),
    "no fallback in an outage": (emergency(safety=None, shield=None, duration=5), 2, {}),
    "the first, in real time": (emergency(duration=9, shield={}), 1, {}),
    "noise, and a shield with no ring": (
        emergency(duration=9),
        2,
        {"platoon.dead_time": 0, "platoon.noise": {"speed": 0.02, "gap": 0.1, "position": 0.1}},
    ),
    "a relayed leader on a shared channel": (
        emergency(duration=3, events=[], network={"rate": 10, "relay": True, "loss": 0.4}),
        3,
        few({"shield": None}, {}),
    ),
    "a rig in real time": ("model_cars", 2, {"realtime": True, "vehicles.2.external": "plant"}),
}


QUICK = "the last vehicle", "no fallback in an outage", "noise, and a shield with no ring"


@pytest.mark.parametrize("case", [x if x in QUICK else further(x) for x in VARIANTS])
def test_other_vehicles_pass_too(tmp_path, case):
    scenario, vehicle, overrides = VARIANTS[case]
    codegen(scenario, vehicle=vehicle, out=tmp_path, overrides=overrides, steps=few(170, 240))
    # Some warnings come only with the optimiser.
    assert run(build(tmp_path, "check.c", "-Os")).startswith("PASSED")


def test_what_a_vehicle_does_not_use_is_left_out(tmp_path):
    acc = {"platoon.controller": {"type": "acc"}}
    codegen(None, vehicle=1, out=tmp_path, steps=1, overrides=acc)
    code = re.sub(r"/\*.*?\*/", "", (tmp_path / "platoon.c").read_text(), flags=re.S)
    assert "baselines_acc" in code
    assert not re.findall("shield_|ploeg|asymmetric|safety_|follower\\.|history|pool", code)


def test_the_checker_fails_for_a_constant_that_is_slightly_wrong(whole, tmp_path):
    for name in ("check.c", "vectors.h", "platoon.h", "platoon.c"):
        text = (whole / name).read_text()
        (tmp_path / name).write_text(text.replace(".spacing = 14.0,", ".spacing = 14.0000001,"))
    assert run(build(tmp_path, "check.c"), code=1).startswith("FAILED at step 0")


@pytest.mark.further
@needs("make", "nm")
def test_optimised_it_has_no_globals_and_needs_only_libm(whole):
    assert "PASSED" in run("make", "-C", whole, "check", "CC=gcc")
    extra = ["-Wshadow", "-Wconversion", "-Wmissing-prototypes", "-fno-stack-protector"]
    run("gcc", *STRICT, *extra, "-O2", "-c", "platoon.c", cwd=whole)
    symbols = [line.split()[-2:] for line in run("nm", whole / "platoon.o").splitlines()]
    assert {kind for kind, _ in symbols} <= set("TtrU")
    assert {name for kind, name in symbols if kind == "U"} == {"exp", "expm1", "log", "sqrt"}
    assert {name for kind, name in symbols if kind == "T"} == {
        f"platoon_{name}" for name in ("defaults", "init", "new_target", "pair", "step")
    }
    assert not re.findall(
        r"\b(while|goto|malloc)\b.*[;{]$", (whole / "platoon.c").read_text(), re.M
    )


def test_fast_maths_is_refused(whole):
    run("gcc", "-ffast-math", "-fsyntax-only", "platoon.c", cwd=whole, code=1)


def test_two_controllers_fit_in_one_program(tmp_path):
    for vehicle, name in enumerate(("one", "two"), 1):
        codegen("brake", vehicle=vehicle, out=tmp_path / name, name=name, steps=1)
    (tmp_path / "main.c").write_text(
        '#include "one/one.h"\n#include "two/two.h"\n'
        "int main(void) { return two_defaults()->to_leader.fixed - one_defaults()->spacing; }\n"
    )
    run("gcc", *STRICT, "main.c", "one/one.c", "two/two.c", "-lm", "-o", "both", cwd=tmp_path)
    run(tmp_path / "both", code=12)


@pytest.mark.further
@needs("make", "arm-none-eabi-gcc", "qemu-system-arm")
def test_it_passes_and_fits_on_a_cortex_m4(whole):
    said = run("make", "-s", "-C", whole, "qemu", timeout=200)
    assert "PASSED: 281 steps" in said
    flash, data, zeroed = map(int, re.search(r"(\d+)\s+(\d+)\s+(\d+).*platoon\.o", said).groups())
    assert 5_000 < flash < 40 * 1024 and data == zeroed == 0
    assert 1_000 < int(re.search(r"RAM: (\d+)", said)[1]) < 4 * 1024
    assert 50_000 < int(re.search(r"at most (\d+),", said)[1]) < 450_000
