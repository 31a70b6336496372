"""Counts, lists of vehicles and parts of a summary, as the terminal and the report say them."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from platoon_nodes.core.rounding import at_least, at_most
from platoon_nodes.results.summary import Collision, Encounter, Summary

_MOST_STRETCHES = 6


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as: 3 hops."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def joined(parts: Sequence[str]) -> str:
    """A list in words, such as: a, b and c."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def vehicles(numbers: Sequence[int]) -> str:
    """Rising numbers, such as: vehicles 2 and 5 to 9."""
    parts: list[str] = []
    for _, group in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        stretch = [str(number) for _, number in group]
        parts += [f"{stretch[0]} to {stretch[-1]}"] if len(stretch) > 2 else stretch
    if len(parts) > _MOST_STRETCHES:
        parts[_MOST_STRETCHES - 1 :] = ["others"]
    return f"vehicle{'' if len(numbers) == 1 else 's'} {joined(parts)}"


def describe_collision(hit: Collision) -> str:
    """Who hit whom, when, how hard and why."""
    return (
        f"vehicle {hit['vehicle']} hit {hit['ahead']} "
        f"{'in the period before' if hit.get('between_steps') else 'at'} {hit['time']:g} s, "
        f"closing at {hit['closing_speed']:.3g} m/s: {hit['cause']}"
    )


def percent(share: float | None) -> str:
    """A share to a tenth of a percent, or a dash."""
    return "–" if share is None else f"{round(share, 3) + 0.0:.1%}"


def _total(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:.3g}"


def describe_energy(summary: Summary) -> str | None:
    """What the platoon took and saved. None for a run with no powertrain."""
    if (energy := summary.get("energy")) is None:
        return None
    totals = {"L": energy.get("fuel"), "kWh": energy.get("electricity")}
    taken = [f"{_total(total)} {unit}" for unit, total in totals.items() if total is not None]
    if (saving := summary.get("saving")) is not None:
        way = "more" if round(saving, 3) < 0 else "less"
        verdict = f"{percent(abs(saving))} {way} than the same trips alone"
    elif summary["collisions"]:
        verdict = "no saving is given after a collision"
    else:
        verdict = "the platoon's saving is not known"
    return "; ".join([joined(taken), verdict] if taken else [verdict])


def describe_plants(summary: Summary) -> list[str]:
    """Each vehicle that did not move as its keys state, and then those that did."""
    plants = summary.get("plants", [])
    texts = [plant["finding"] for plant in plants if plant["finding"]]
    if kept := [plant for plant in plants if plant["as_stated"]]:
        who, hardest = [p["vehicle"] for p in kept], max(p["hardest_braking"] for p in kept)
        texts.append(
            f"{vehicles(who)} moved as {'its' if len(who) == 1 else 'their'} keys state, and "
            f"braked at up to {round(hardest, 2):.2g} m/s²"
        )
    return texts


def describe_shield(summary: Summary) -> str | None:
    """What the shields did, to follow "The shield". None for a run with none."""
    times = {
        entry["vehicle"]: entry["shield_seconds"]
        for entry in summary["per_vehicle"]
        if "shield_seconds" in entry
    }
    if not times:
        return None
    if sumo := summary.get("sumo"):
        times[0] = sumo["leader_shield_seconds"]
    if not (acted := sum(time > 0 for time in times.values())):
        return "never acted"
    longest = max(times, key=times.__getitem__)
    if acted == 1:
        return f"held back vehicle {longest} for {times[longest]:.3g} s"
    return f"held back {acted:,} vehicles, vehicle {longest} the longest: {times[longest]:.3g} s"


def unsafe_entries(summary: Summary) -> list[Encounter]:
    """Each time that a member found another vehicle ahead of it, inside its safe gap."""
    return (
        [x for x in summary["sumo"]["entries"] if x["safe"] is False] if "sumo" in summary else []
    )


def describe_entry(entry: Encounter) -> str:
    """An entry in words, with the gap that it left and the one that was needed."""
    who = f"SUMO's {entry['stranger']!r}" if entry["stranger"] else f"vehicle {entry['ahead']}"
    needs = "no gap" if entry["safe_gap"] is None else f"{at_most(entry['safe_gap'], 3)} m"
    return (
        f"at {entry['time']:g} s, vehicle {entry['vehicle']} found {who} "
        f"{at_least(entry['gap'], 3)} m ahead of it, where {needs} is safe"
    )


def describe_traffic(summary: Summary) -> Iterator[str]:
    """What the platoon met, and the first entry that was not safe."""
    if not (found := summary.get("sumo")):
        return
    stays, entries = found["strangers"], found["entries"]
    text = f"{counted(len({stay['id'] for stay in stays}), 'stranger')} came next to the platoon"
    if hardest := max((stay["hardest_braking"] for stay in stays), default=0.0):
        text += f", and braked ahead of a member at up to {hardest:.2g} m/s²"
    if found["senders"] is not None:
        text += f"; {found['senders']:.0f} senders a km loaded the radio"
    yield text
    if unsafe := unsafe_entries(summary):
        yield f"{len(unsafe):,} of {len(entries):,} entries unsafe: {describe_entry(unsafe[0])}"
    elif entries and all(entry["safe"] for entry in entries):
        yield "every entry ahead of a member was beyond its safe gap"
