"""Memory against duration, with every feature on at once, and the times of the first compiles."""

import os
import tempfile
from unittest.mock import patch

from commands import watch

_BATCH = "--engine", "batch"
_EVERYTHING = {
    "platoon__spacing": 24,
    "network": "{rate: cam, relay: true, radio: {traffic: 60, dcc: adaptive}}",
    "platoon__noise": "{gap: 0.02}",
    "safety": "{}",
    "expect": "{}",
}


def _first_compile(scenario: str) -> str:
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        first, second = (watch(scenario, *_BATCH, platoon__count=100).seconds for _ in range(2))
    return f"{first - second:.0f} s"


def measure() -> dict[str, str]:
    watch("manoeuvres", *_BATCH, every=0.1, duration=1500, **_EVERYTHING)  # compiles its loop
    peaks = [
        max(watch("manoeuvres", *_BATCH, every=0.02, duration=seconds, **_EVERYTHING).megabytes)
        for seconds in (1500, 15_000)
    ]
    return {
        "Memory for 1500 and 15,000 s, with traffic, a radio, safety and shields": (
            f"{peaks[0]:.0f} and {peaks[1]:.0f} MB"
        ),
        "The first compile of the plain loop": _first_compile("default"),
        "The first compile of the full loop": _first_compile("lossy"),
    }
