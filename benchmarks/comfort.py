"""What a shield that uses beacons costs in comfort, for six trucks in cruise."""

import numpy as np

from platoon_nodes import run

SPEED, LENGTH, PERIOD = 22.2, 16.5, 0.02
SEEDS = 10
TRUCKS = {
    "duration": 100,
    "period": PERIOD,
    "leader": {"type": "constant", "speed": SPEED, "driven": True},
    "platoon": {
        "count": 5,
        "length": LENGTH,
        "height": 4,
        "lag": 0.4,
        "dead_time": 0.05,
        "acceleration_limits": [-4.9, 1],
        "brakes": {"lag": 0.4, "dead_time": 0.3, "gain": [0.97, 1.03], "capacity": [5.1, 6.9]},
        "radar": {"rate": 20, "latency": 0.1, "range": 200},
        "noise": {"gap": 0.07, "relative_speed": 0.03, "speed": 0.007},
        "noise_bound": {"gap": 0.2, "relative_speed": 0.1, "speed": 0.02},
        "controller": {"gains": "trucks"},
    },
    "network": {"rate": 20, "delay": 0.02},
    "shield": {"margin": 1, "disturbance": 0.05, "reaction_time": 0.05},
}
GAPS = {0.12: 11.1, 0.25: 14.2}  # m, by `beacon_age`
RADIOS: dict[str, dict[str, object]] = {
    "every radio dies": {"network.outages": [{"vehicles": "all", "start": 5}]},
    **{
        f"ITS-G5 with {density} other senders a km": {
            "network.radio": {"type": "its_g5", "traffic": density}
        }
        for density in (0, 60, 120)
    },
}


def measure() -> dict[str, str]:
    figures = {}
    for radio, keys in RADIOS.items():
        for age, gap in GAPS.items():
            overrides = keys | {"shield.beacon_age": age, "platoon.spacing": LENGTH + gap}
            runs = [
                run(TRUCKS, engine="batch", overrides=overrides | {"seed": seed})
                for seed in range(SEEDS)
            ]
            acts = np.mean([one.column("shielded")[:, 1:] for one in runs])
            speeds = np.array([one.speed for one in runs])
            braking = -np.diff(speeds, axis=1).min() / PERIOD
            figures[f"{gap} m, {radio}"] = (
                f"the shield acts {acts:.2%} of the time; braking of {braking:.1f} m/s²; "
                f"the tail loses {SPEED - speeds[..., -1].min():.1f} m/s"
            )
    return figures
