"""A fitted vehicle beside the logged one."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from platoon_nodes.commands.reporting.colours import BOUND, ERROR
from platoon_nodes.commands.reporting.style import new_figure, save

if TYPE_CHECKING:
    from platoon_nodes.analysis.identification.identify import IdentifyResult


def plot_fit(found: "IdentifyResult", path: Path) -> None:
    """Draw the fit on the part that was held back, and below it what the whole log leaves over."""
    figure = new_figure(8, 7)
    commands, speeds, leftovers = figure.subplots(3, gridspec_kw={"height_ratios": [1, 2.2, 1.2]})
    commands.sharex(speeds)
    rest, command = found.samples[found.split :], found.drive.command
    first = max(int(np.searchsorted(command.times, rest.times[0])) - 1, 0)
    unit = "m/s²" if found.commanded == "acceleration" else "m/s"
    commands.step(command.times[first:], command.values[first:], "0.3", where="post", lw=1)
    commands.set(ylabel=f"command ({unit})")
    commands.set_title(
        "\n".join(
            f"{name.capitalize()}: lag {fit['lag']:.3f} s, dead time {fit['dead_time']:.3f} s, "
            f"gain {fit['gain']:.3f}"
            for name, fit in (found.parts or {"model": found.as_mapping()}).items()
        ),
        size=10,
    )
    breaks = np.flatnonzero(~rest.is_joined) + 1
    model = [np.insert(v, breaks, np.nan) for v in (rest.times, found.predicted[found.split :])]
    speeds.plot(rest.times, rest.speeds, ".", color=ERROR, markersize=3, label="measured")
    speeds.plot(*model, color=BOUND, lw=1.2, label=f"model, off by {found.rms_error:.3f} m/s RMS")
    speeds.set(xlim=rest.times[[0, -1]], xlabel="time (s)", ylabel="speed (m/s)")
    speeds.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=2, frameon=False, borderpad=0)
    leftovers.plot(found.samples.times, found.leftovers, color=ERROR, lw=1)
    for bound in np.nanmax(np.abs(found.leftovers)) * np.array([-1, 1]):
        leftovers.axhline(bound, color=BOUND, linestyle="--", lw=1)
    leftovers.axvspan(*rest.times[[0, -1]], color="0.92", zorder=0)
    leftovers.set(xlabel="time (s)", ylabel="leftover (m/s²)")
    leftovers.set_title("The whole log. The part above, which was not fitted, is shaded", size=10)
    save(figure, path)
