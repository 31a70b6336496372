"""The report's section on the road's height, and on what each vehicle took and saved."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.commands.reporting import charts, colours
from platoon_nodes.commands.reporting.markup import Child, amount, listing, note, section, tag
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import Invalid
from platoon_nodes.results.run import Run, row_count
from platoon_nodes.results.summary import VehicleEnergy
from platoon_nodes.results.words import describe_energy, percent
from platoon_nodes.scenario.road import road_keys
from platoon_nodes.scenario.trip import load_road
from platoon_nodes.world.motion.dynamics import GRAVITY
from platoon_nodes.world.motion.road import Route

_HEADER = ["Vehicle", "Distance", "Traction", "Braking", "Took", "Saved"]
_MOST_BARS = 200
_POINTS, _FINER = 500, 100  # of the height's curve, and the pieces that are summed for each
_ALONE = (
    "Traction and braking are work at the wheels. Each saving is against that vehicle alone, with "
    "its full drag and the leader's changes of speed, over the same road in the same time and to "
    "the same final speed."
)


def _scaled(value: float | None, factor: float, unit: str) -> str:
    return amount(None if value is None else value * factor, unit)


def _cells(entry: VehicleEnergy) -> list[Child]:
    is_electric = "electricity" in entry
    return [
        str(entry["vehicle"]),
        _scaled(entry.get("distance"), 1e-3, "km"),
        _scaled(entry.get("traction"), 1e-6, "MJ"),
        _scaled(entry.get("braking"), 1e-6, "MJ"),
        amount(entry["electricity"], "kWh") if is_electric else amount(entry.get("fuel"), "L"),
        percent(entry.get("saving")),
    ]


def _savings(entries: list[VehicleEnergy]) -> Iterator[Element]:
    known = [entry for entry in entries if entry.get("saving") is not None]
    if known := known[:: -(-len(known) // _MOST_BARS) or 1]:
        savings = np.array([entry["saving"] for entry in known])
        bars: charts.Spec = {
            "type": "bar",
            "x": [entry["vehicle"] for entry in known],
            "y": charts.numbers(savings),
            "marker": {"color": [colours.ALARM if x < 0 else colours.ERROR for x in savings]},
            "hovertemplate": "vehicle %{x}: %{y:.1%}<extra></extra>",
        }
        count = entries[-1]["vehicle"]
        axis = charts.vehicle_axis(count) | {
            "title": {"text": "vehicle"},
            "range": [-0.5, count + 0.5],
        }
        yield charts.chart(
            "Saved against driving alone", [bars], xaxis=axis, yaxis={"tickformat": ".1~%"}
        )


def _route(run: Run) -> Route | None:
    """That of the stored scenario, unless it cannot be read."""
    try:
        road = road_keys(run.document.get("road"))
        if isinstance(road["grade"], dict) and run.folder:
            road["grade"]["path"] = str(run.folder / road["grade"]["path"])
        return load_road(road, [])[0]
    except (Invalid, InputError, OSError):
        return None


def _height(run: Run) -> Iterator[Element]:
    """As far as the leader came; where that is not known, up to the route's last point."""
    if (route := _route(run)) is None or route.is_flat:
        return
    reached = run.position[:, 0] if row_count(run) else route.positions
    if (end := np.fmax.reduce(reached)) > 0:
        position, step = np.linspace(0, end, _POINTS * _FINER + 1, retstep=True)
        rises = route.slope(position[:-1] + step / 2) / GRAVITY * step
        curve = position[::_FINER] / 1000, np.cumsum([0, *rises])[::_FINER]
        axis = {"title": {"text": "position (km)"}, "range": [0, float(end) / 1000]}
        line = charts.line(curve, "height", colours.INK)
        yield charts.chart("The road's height above its start (m)", [line], xaxis=axis)


def road_and_energy(run: Run) -> Element | None:
    """The section, or None for a run on the flat with no powertrain."""
    hills = [*_height(run)]
    if (text := describe_energy(run.summary)) is None:
        return section("The road", tag("div.grid", *hills)) if hills else None
    entries = [x for x in run.summary["energy"]["vehicles"] if x.get("distance") is not None]
    return section(
        "The road and the energy" if hills else "Energy",
        tag("p", f"{text[0].upper()}{text[1:]}."),
        tag("div.grid", *hills, *_savings(entries)),
        listing("Vehicles", _HEADER, entries, _cells),
        note(_ALONE),
    )
