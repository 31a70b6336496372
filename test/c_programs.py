"""Building and running the C that `platoon codegen` writes."""

import shutil
import subprocess

import pytest

from platoon_nodes.core.columns import fields
from platoon_nodes.rig.c_export.ecu import Inputs, InputsWithWish, Outputs

STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-ffp-contract=off"]
SANITIZED = [
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
]
LINKS = "predecessor", "follower", "leader"


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"{', '.join(missing)} is not installed")


def run(*command, code=0, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == code, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


def build(folder, main, *flags, compiler="gcc"):
    program = folder / f"{main.replace('/', '_')}.{compiler}"
    run(compiler, *STRICT, *flags, "-I.", main, "platoon.c", "-lm", "-o", program, cwd=folder)
    return program


def input_line(step):
    """For host/serve.c, which also takes note of the keys `new_target`, `pair` and `wish`."""
    calls = [letter for letter, key in (("T", "new_target"), ("P", "pair")) if step.get(key)]
    numbers = [str(step[name]) for name in fields(InputsWithWish if "wish" in step else Inputs)]
    return " ".join([*calls, *numbers]) + "\n"


def served(program, steps):
    """The outputs of host/serve.c for each step's inputs."""
    answers = run(program, input="".join(map(input_line, steps))).splitlines()
    return [dict(zip(fields(Outputs), map(float, line.split()), strict=True)) for line in answers]


def cruising(step, index=2, spacing=30.0, speed=20.0, origin_ns=0):
    """The inputs of a vehicle that is in its place in a steady platoon of 4 m cars."""
    now_ns, lead = origin_ns + step * 50_000_000, speed * step * 0.05
    given = dict.fromkeys(("time_ns", "odometry_ns", "radar_ns"), now_ns)
    given |= {"position": lead - index * spacing, "speed": speed, "halt": 0}
    given |= {"gap": spacing - 4.0, "relative_speed": 0.0}
    for link, sender in zip(LINKS, (index - 1, index + 1, 0), strict=True):
        beacon = {"time_ns": now_ns, "position": lead - sender * spacing, "speed": speed}
        beacon |= {"acceleration": 0.0, "flag": 0.0}
        given |= {f"{link}.{name}": value for name, value in beacon.items()}
    return given


def emergency(law="asymmetric", **changes):
    """Lossy, late links, an outage of the leader's radio, and then vehicle 1 brakes fully."""
    return {
        "duration": 14,
        "leader": {"type": "sinusoid", "driven": True},
        "platoon": {
            "count": 3,
            "spacing": 14,
            "lag": 0.3,
            "dead_time": 0.12,
            "jerk_limit": 40,
            "acceleration_limits": [-8, 2.5],
            "speed_limits": [0, 40],
            "controller": {"type": law},
        },
        "network": {
            "loss": 0.3,
            "delay": 0.06,
            "jitter": 0.03,
            "outages": [{"vehicles": [0, 1], "start": 2, "end": 4}],
        },
        "safety": {"blend_time": 1},
        "shield": {"reaction_time": 0},
        "events": [{"type": "brake", "time": 8, "vehicle": 1}],
        **changes,
    }
