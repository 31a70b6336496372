"""What a scenario can map to CAN signals, each with its dimension."""

NEIGHBOURS = ("predecessor", "follower", "leader")

_OF_A_NEIGHBOUR = {
    "position": "length",
    "distance": "length",
    "speed": "speed",
    "acceleration": "acceleration",
    "age": "time",
    "present": "count",
}

TO_ECU = {
    "time": "time",
    "index": "count",
    "position": "length",
    "speed": "speed",
    "acceleration": "acceleration",
    "gap": "length",
    "relative_speed": "speed",
    "target_speed": "speed",
    **{
        f"{neighbour}_{name}": dimension
        for neighbour in NEIGHBOURS
        for name, dimension in _OF_A_NEIGHBOUR.items()
    },
}

BOTH_SIGNS = {"relative_speed", "acceleration", *(f"{name}_acceleration" for name in NEIGHBOURS)}
NEGATIVE = {"follower_distance"}
POSITIVE = (
    {"time", "index", "speed", "gap", "target_speed"}
    | {f"{neighbour}_{name}" for neighbour in NEIGHBOURS for name in ("speed", "age", "present")}
    | {"predecessor_distance", "leader_distance"}
)

FROM_ECU = {"command": "acceleration", "brake": "acceleration", "torque": "share"}
