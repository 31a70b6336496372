"""Python that the shared step may come to hold, in the place of the controller's own."""

import ast
import math
import random
from typing import NamedTuple

import pytest
from c_programs import SANITIZED, build, cruising, needs, served

from platoon_nodes import InputError, load_scenario
from platoon_nodes.rig.c_export import controller as exported
from platoon_nodes.rig.c_export.c_files import CFiles
from platoon_nodes.rig.c_export.folder import server_source

LIMIT, NAN = 2.5, 7.0


class Pair(NamedTuple):
    first: float
    default: int = 3


def swapped(pair: Pair) -> Pair:
    return Pair(float(pair.default), default=int(pair.first))


def both_ends(x: float, n: int):
    return x - n, n * 2


def in_a_slot(v, i):
    v.wish[i] += 1.0
    return v.wish[i]


def counts(v) -> bool:
    v.safety.cause[1] += 1
    return v.safety.cause[1] % 3 == 0


def integers(given):
    a, b = math.floor(given.position), int(given.speed) | 1
    mixed = (a // b) * 1000 + a % b + abs(a) - max(a, b, 2) + min(-a, 1) + (a ^ b) + (a & 6)
    return mixed + math.ceil(given.gap) + round(given.gap) + (a > b)


def floats(given):
    x, double = given.position, given.speed
    total = 0
    total += x / 2 + 1 / 3 + int(x) / 4 - (x - (double - 1.0)) - -x + abs(x) ** 0.5 + NAN
    total *= 2 if 0 < x <= LIMIT < double else 3
    return total + max(x, math.nan) + min(x, -math.inf if x > 1e9 else math.inf) / (x * x + 1)


def loops(v, given, pool):
    total, end = 0.0, 3
    for turn in range(end):
        end += 1
        if turn == 0:
            earlier = given.gap
        total += earlier
        earlier = total
    for i in range(1, v.count + 1):
        if given.gap < 0:
            continue
        total += v.spacing[i]
    for link, weight in ((v.leader, 1.0), (v.follower, given.gap)):
        link.speed[1] = link.speed[1] * 0.5 + weight
        total += link.speed[1]
    for down in range(int(given.speed), -4, -2):
        if down == 1:
            break
        total += down + pool[0]
    return total


def tuples(v, given):
    x, y = given.position, given.speed
    x, y = y, x + y
    v.gap[1], v.speed[1] = v.speed[1] + x, v.gap[1] * 0.5
    low, twice = both_ends(y, 3)
    pair = swapped(swapped(Pair(x)))
    first, second = pair
    return x + 2 * y + v.gap[1] + v.speed[1] + low + twice + first - second + pair[0]


def everything(e, v, w, given, out, pool, history):
    """A comment must not end early: */ nor begin again: /* ??/"""
    out.mode, out.flag = integers(given), floats(given)
    if given.gap > 0 and counts(v):
        out.shielded = 1
    else:
        out.shielded = v.safety.cause[1]
    unread = counts(v)  # noqa: F841
    out.stop_causes = int(in_a_slot(v, 1))
    if history is not None or v.uses_safety:
        while True:
            print("the settings rule this out")
    found = loops(v, given, pool)
    out.command = found + tuples(v, given)


@pytest.fixture
def translated(monkeypatch):
    def translate(function):
        monkeypatch.setattr(exported, "control", function)
        return CFiles(exported.ExportedController(load_scenario(None), 2), "platoon")

    return translate


@pytest.mark.parametrize(
    "compiler", [pytest.param(name, marks=needs(name)) for name in ("gcc", "clang")]
)
def test_the_c_means_what_the_python_does(translated, tmp_path, compiler):
    code, draw = translated(everything), random.Random(2)
    files = {"platoon.h": code.header(), "platoon.c": code.source(), "serve.c": server_source(code)}
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="ascii")
    steps = [
        cruising(0) | {name: draw.randint(-40, 40) / 4 for name in ("position", "speed", "gap")}
        for _ in range(400)
    ]
    program = build(tmp_path, "serve.c", *SANITIZED, compiler=compiler)
    assert served(program, steps) == code.controller.replay(steps)


def unbounded(e, v, w, given, out, pool, history):
    while given.gap > out.command:
        out.command += 1.0


def with_a_list(e, v, w, given, out, pool, history):
    out.command = sum([given.gap, given.speed])


def a_neighbours_slot(e, v, w, given, out, pool, history):
    out.command = v.speed[0]


def any_slot(e, v, w, given, out, pool, history):
    out.command = v.speed[given.halt]


def endless(e, v, w, given, out, pool, history):
    endless(e, v, w, given, out, pool, history)


def in_no_order(e, v, w, given, out, pool, history):
    out.mode = v.safety.cause[1] + counts(v)


def a_fraction_in_a_count(e, v, w, given, out, pool, history):
    out.mode = given.gap


def either_link(e, v, w, given, out, pool, history):
    link = v.leader
    if given.halt:
        link = v.follower
    out.command = link.speed[1]


def a_number_by_or(e, v, w, given, out, pool, history):
    out.command = given.gap or 2.0


def a_library(e, v, w, given, out, pool, history):
    out.command = len(ast.__name__)


@pytest.mark.parametrize(
    ("function", "named"),
    [
        (unbounded, "`while given.gap"),
        (with_a_list, "`sum`"),
        (a_neighbours_slot, r"`v.speed\[0\]`"),
        (any_slot, r"`v.speed\[given.halt\]`"),
        (endless, "calls itself"),
        (in_no_order, "changes what the same expression reads"),
        (a_fraction_in_a_count, "a float in `out.mode`"),
        (either_link, "`link`"),
        (a_number_by_or, "`given.gap or 2.0` as a number"),
        (a_library, "`len`"),
    ],
)
def test_what_has_no_c_is_refused_by_name_and_line(translated, function, named):
    with pytest.raises(InputError, match=rf"{named}.*\.{function.__name__}, line \d+"):
        translated(function)
