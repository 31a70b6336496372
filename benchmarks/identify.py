"""How near `platoon identify` comes on simulated logs, and how often its intervals hold."""

import sys
from pathlib import Path
from typing import Any

LOGS = 50
TRUCKS = 200


def _trucks() -> dict[str, str]:
    from logged_trucks import gaps, least_gap_of, logged, random_truck

    rows = []
    for seed in range(TRUCKS):
        truck = random_truck(seed)
        found = logged(truck, seed)
        certified, needed = gaps(truck, found)
        least, most = found.capacity_interval or (0, 0)
        twin = gaps(truck, found, behind_its_twin=True)
        rows.append(
            {
                "Trucks: certified over needed gap": certified / needed,
                "Trucks: the same behind a twin": twin[0] / twin[1],
                "Trucks: certified less needed gap behind a twin, m": twin[0] - twin[1],
                "Trucks: least gap at full throttle, m": least_gap_of(truck, found, certified),
                "Trucks: capacity covered": float(least <= truck.capacity <= most),
            }
        )
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return {
        name: f"{min(values):.3f} to {max(values):.3f}, mean {sum(values) / TRUCKS:.3f}"
        for name, values in columns.items()
    }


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
    return figures | _trucks()
