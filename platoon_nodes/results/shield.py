"""What the shields did in a run."""

from platoon_nodes.results.summary import Summary


def describe_shield(summary: Summary) -> str | None:
    """To follow "The shield". None for a run with none."""
    times = {
        entry["vehicle"]: entry["shield_seconds"]
        for entry in summary["per_vehicle"]
        if "shield_seconds" in entry
    }
    if not times:
        return None
    if not (acted := sum(time > 0 for time in times.values())):
        return "never acted"
    longest = max(times, key=times.__getitem__)
    if acted == 1:
        return f"held back vehicle {longest} for {times[longest]:.3g} s"
    return f"held back {acted:,} vehicles, vehicle {longest} the longest: {times[longest]:.3g} s"
