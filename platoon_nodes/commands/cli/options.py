"""The options that several commands share."""

from collections.abc import Callable
from pathlib import Path

import click

from platoon_nodes.commands.api.arguments import FORMATS

_Command = Callable[..., int | None]

set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a scenario key, such as platoon.count=20. May be repeated.",
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)
namespace_option = click.option(
    "--namespace", default="", metavar="NAME", help="The ROS namespace of the run."
)
open_network_option = click.option(
    "--open-network",
    is_flag=True,
    help="Let DDS leave this host. Anyone on the network can then hear and command the nodes.",
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace a file even if it is not as this command wrote it."
)
format_option = click.option(
    "--format",
    type=click.Choice(FORMATS),
    default="pdf",
    show_default=True,
    help="The plots' file format.",
)
time_option = click.option(
    "--time", metavar="NAME", help="The column that is the clock, where several could be."
)
where_option = click.option(
    "--where",
    multiple=True,
    metavar="COLUMN=VALUE",
    help="Keep only one sender's or vehicle's rows. May be repeated.",
)
speed_option = click.option(
    "--speed", type=float, help="The cruising speed, m/s. By default the leader's starting speed."
)


def plot_option(text: str) -> Callable[[_Command], _Command]:
    """The option --plot, with this help."""
    return click.option("--plot", type=click.Path(path_type=Path, dir_okay=False), help=text)


def new_folder_option(whose: str) -> Callable[[_Command], _Command]:
    """The option --out, for a command that makes a folder where none is named."""
    text = f"The {whose}'s folder. By default a new one in runs/."
    return click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help=text)
