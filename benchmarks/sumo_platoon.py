"""The peer: a platoon in SUMO's CC model, which holds Plexe's laws, behind a swinging leader."""

import math
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement

import libsumo

STEP = 0.01  # s
CRUISE, SWING, HERTZ = 100 / 3.6, 5 / 3.6, 0.2
LAG, LENGTH = 0.5, 4.0
_ROAD = 100_000  # m
# SUMO's number for each law, and the gap that it keeps at the cruising speed.
_LAWS = {
    "acc": (1, 2 + 1.2 * CRUISE),
    "path": (2, 5.0),
    "ploeg": (4, 2 + 0.5 * CRUISE),
    "consensus": (5, 15 + 0.8 * CRUISE),
    "flatbed": (6, 5.0),
}


def scenario(law: str, followers: int, seconds: float) -> dict[str, Any]:
    """The same platoon for platoon_nodes."""
    return {
        "duration": seconds,
        "period": STEP,
        "leader": {"type": "sinusoid", "speed": CRUISE, "amplitude": SWING, "frequency": HERTZ},
        "platoon": {
            "count": followers,
            "spacing": LENGTH + _LAWS["path"][1],
            "lag": LAG,
            "acceleration_limits": [-9, 2.5],
            "controller": {"type": law},
        },
    }


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    return SubElement(parent, tag, {k.rstrip("_"): str(v) for k, v in attributes.items()})


def _road() -> Element:
    net = Element("net", version="1.20")
    box = f"0,0,{_ROAD},0"
    _add(net, "location", netOffset="0,0", convBoundary=box, origBoundary=box, projParameter="!")
    edge = _add(net, "edge", id="road", from_="west", to="east")
    _add(edge, "lane", id="road_0", index=0, speed=70, length=_ROAD, shape=f"0,0 {_ROAD},0")
    for name, x, lanes in (("west", 0, ""), ("east", _ROAD, "road_0")):
        _add(net, "junction", id=name, type="dead_end", x=x, y=0, incLanes=lanes, intLanes="")
    return net


def _traffic(followers: int, gap: float) -> Element:
    routes = Element("routes")
    car = {"carFollowModel": "CC", "lanesCount": 1, "length": LENGTH, "minGap": 0, "maxSpeed": 70}
    # A leader in platoon_nodes follows its profile exactly, so SUMO's gets no lag either.
    for name, lag in (("leader", 1e-9), ("follower", LAG)):
        _add(routes, "vType", id=name, accel=2.5, decel=9, tauEngine=lag, **car)
    _add(routes, "route", id="along", edges="road")
    for index in range(followers + 1):
        _add(
            routes,
            "vehicle",
            id=index,
            type="follower" if index else "leader",
            route="along",
            depart=0,
            departSpeed=CRUISE,
            departPos=10 + (followers - index) * (gap + LENGTH),
            insertionChecks="none",
        )
    return routes


@contextmanager
def platoon(law: str, followers: int) -> Iterator[None]:
    number, gap = _LAWS[law]
    with tempfile.TemporaryDirectory() as folder:
        road, traffic = Path(folder, "road.net.xml"), Path(folder, "traffic.rou.xml")
        ElementTree(_road()).write(road)
        ElementTree(_traffic(followers, gap)).write(traffic)
        options = "--step-method.ballistic --no-step-log --no-warnings --xml-validation never"
        files = ["-n", str(road), "-r", str(traffic)]
        libsumo.start(["sumo", *files, "--step-length", str(STEP), *options.split()])
    try:
        libsumo.simulationStep()
        for index in range(followers + 1):
            keys: dict[str, object] = {"ccds": 70, "ccaht": 1.2, "ccac": number if index else 1}
            if index:
                keys["ccaf"] = f"1:0:{index - 1}"  # SUMO itself feeds it the others' data
            if law == "consensus":
                keys |= {"ccvp": index, "ccps": followers + 1}
            libsumo.vehicle.setSpeedMode(str(index), 0)
            for key, value in keys.items():
                libsumo.vehicle.setParameter(str(index), f"carFollowModel.{key}", str(value))
        yield
        if libsumo.vehicle.getIDCount() != followers + 1:
            raise RuntimeError("SUMO lost a vehicle")
    finally:
        libsumo.close()


def _advance(step: int) -> None:
    omega = 2 * math.pi * HERTZ
    acceleration = SWING * omega * math.cos(omega * STEP * (step + 0.5))
    libsumo.vehicle.setParameter("0", "carFollowModel.ccfa", f"1:{acceleration}")
    libsumo.simulationStep()


def _share_places(followers: int) -> None:
    """SUMO does not feed the consensus law itself: each vehicle is told where all others are."""
    now = libsumo.simulation.getTime()
    for sender in range(followers + 1):
        speed, (x, y) = (
            libsumo.vehicle.getSpeed(str(sender)),
            libsumo.vehicle.getPosition(str(sender)),
        )
        data = f"{sender}:{speed}:0:{x}:{y}:{now}:{LENGTH}:0:{speed}:0:0"
        for receiver in range(1, followers + 1):
            libsumo.vehicle.setParameter(str(receiver), "carFollowModel.ccvd", data)


def motion(law: str, followers: int, seconds: float) -> list[list[tuple[float, float]]]:
    """Position and speed, by step and vehicle, from the leader on."""
    names, vehicle = [str(index) for index in range(followers + 1)], libsumo.vehicle
    rows = []
    with platoon(law, followers):
        for step in range(round(seconds / STEP)):
            if law == "consensus":
                _share_places(followers)
            _advance(step)
            rows.append([(vehicle.getLanePosition(i), vehicle.getSpeed(i)) for i in names])
    return rows


def vehicle_steps_a_second(
    law: str, followers: int, seconds: float, clock: Callable[[], float] = time.perf_counter
) -> float:
    steps = round(seconds / STEP)
    with platoon(law, followers):
        began = clock()
        for step in range(steps):
            _advance(step)
        return followers * steps / (clock() - began)
