"""How near `platoon identify` comes on simulated logs, and how often its intervals hold."""

import sys
from pathlib import Path
from typing import Any

LOGS = 200
CASES: dict[str, dict[str, Any]] = {
    "Commanded acceleration": {},
    "Commanded speed": {"commanded": "speed"},
    "Acceleration, with a wandering disturbance of 0.1 m/s²": {"hills": 0.1},
}


def measure() -> dict[str, str]:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
    from drives import campaign

    figures = {}
    for name, options in CASES.items():
        errors, covered = campaign(LOGS, **options)
        worst = ", ".join(f"{error:.3f}" for error in errors.max(axis=0))
        shares = ", ".join(f"{share:.1%}" for share in covered.mean(axis=0))
        figures[name] = (
            f"{LOGS - len(errors)} refused; lag, dead time and gain off by at most {worst}; "
            f"covered in {shares}"
        )
    return figures
