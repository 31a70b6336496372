"""A truck with air brakes and a real radar, on a radio. Its figures are illustrative."""

REFERENCE = {
    "duration": 20,
    "period": 0.02,
    "leader": {"type": "constant", "speed": 22.2, "driven": True},
    "platoon": {
        "count": 3,
        "spacing": 27.6,
        "length": 16.5,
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
    "shield": {"margin": 1, "disturbance": 0.05, "reaction_time": 0.05, "beacon_age": 0.12},
}
