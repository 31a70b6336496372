"""How near `platoon identify` comes on simulated logs, and how often its intervals hold."""

import sys
from pathlib import Path
from typing import Any

LOGS = 50


def measure() -> dict[str, str]:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
    from drives import Logger, campaign

    cases: dict[str, dict[str, Any]] = {
        "A bag": {},
        "A bag of commanded speeds": {"commanded": "speed"},
        "A bag, with a wandering disturbance of 0.1 m/s²": {"hills": 0.1},
        "10 Hz, at the controller's rate": {"rate": 10, "logger": Logger(controller_rate=None)},
        "10 Hz, by a jittered clock of its own": {
            "rate": 10,
            "logger": Logger(jitter=0.4, stamp_error=0.2),
        },
        "2 Hz": {"rate": 2, "logger": Logger()},
        "50 Hz, in whole km/h": {"rate": 50, "logger": Logger(quantum=1 / 3.6)},
        "20 Hz, from a sensor at 5 Hz": {"logger": Logger(repeats=4)},
    }
    figures = {}
    for name, options in cases.items():
        errors, covered, doubted = campaign(LOGS, **options)
        worst = ", ".join(f"{error:.3f}" for error in errors.max(axis=0))
        shares = ", ".join(f"{share:.1%}" for share in covered.mean(axis=0))
        figures[name] = (
            f"{LOGS - len(errors)} refused, {doubted} warned of; lag, dead time and gain off by "
            f"at most {worst}; covered in {shares}"
        )
    return figures
