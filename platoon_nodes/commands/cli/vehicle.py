"""`platoon vehicle`"""

from pathlib import Path

import click

from platoon_nodes.commands.cli.options import namespace_option, open_network_option, set_option
from platoon_nodes.commands.cli.printing import progress_bar


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("file")
@click.argument("ros_arguments", nargs=-1, type=click.UNPROCESSED, metavar="[--ros-args ...]")
@click.option(
    "--print",
    "index",
    type=int,
    metavar="VEHICLE",
    help="Take FILE as a scenario, and print this vehicle's parameter file.",
)
@namespace_option
@open_network_option
@set_option
def command(
    file: str,
    ros_arguments: tuple[str, ...],
    index: int | None,
    namespace: str,
    open_network: bool,
    overrides: tuple[str, ...],
) -> int:
    """Start one vehicle node from a ROS parameter FILE, with no scenario and no world."""
    from platoon_nodes.rig.ros.plan.discovery import checked_namespace, require_ros
    from platoon_nodes.rig.ros.plan.parameter_file import parameter_text, read_parameters
    from platoon_nodes.rig.ros.plan.ros_arguments import split_arguments
    from platoon_nodes.scenario.load import load_scenario

    if ros_arguments and ros_arguments[0] != "--ros-args":
        raise click.UsageError(f"Unexpected argument {ros_arguments[0]!r}.")
    if index is not None:
        with progress_bar("Loading"):
            scenario = load_scenario(file, overrides)
        click.echo(parameter_text(scenario, index), nl=False)
        if scenario.document["network"].get("transport"):
            click.echo("network.transport is not used: a node by itself has only DDS.", err=True)
        return 0
    if overrides:
        raise click.UsageError("--set goes with --print.")
    parameters = read_parameters(Path(file))
    require_ros()
    from platoon_nodes.rig.ros.vehicle.standalone import run_in_platoon

    _, ros = split_arguments(["--ros-args", *ros_arguments])
    return run_in_platoon(parameters, checked_namespace(namespace), ros, open_network)
