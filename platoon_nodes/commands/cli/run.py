"""`platoon run`"""

import sys
from contextlib import nullcontext, redirect_stdout
from functools import partial
from pathlib import Path

import click

from platoon_nodes.commands.cli.guidance import suggest_report
from platoon_nodes.commands.cli.node_command import NodeCommand, pass_ros_arguments
from platoon_nodes.commands.cli.options import (
    json_option,
    namespace_option,
    open_network_option,
    set_option,
)
from platoon_nodes.commands.cli.printing import print_json, progress_bar, say
from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.ros.plan.ros_arguments import RosArguments


@click.command(cls=NodeCommand, node="world")
@click.argument("scenario", required=False)
@click.option(
    "--engine",
    type=click.Choice(["ros", "batch"]),
    default="ros",
    show_default=True,
    help="ROS nodes, or one compiled process that gives the same trace much sooner.",
)
@click.option("--realtime", is_flag=True, help="Pace the nodes by the clock.")
@click.option(
    "--processes", type=click.IntRange(1), help="How many processes hold the vehicle nodes."
)
@click.option(
    "--out", type=click.Path(path_type=Path), help="The run folder. By default a new one in runs/."
)
@click.option("--overwrite", is_flag=True, help="Replace an earlier run in that folder.")
@click.option("--host", metavar="NAME", help="Run this host's share of the scenario's `hosts`.")
@click.option("--watch", is_flag=True, help="Show the live table of `platoon watch`.")
@namespace_option
@open_network_option
@set_option
@json_option
@pass_ros_arguments
def command(
    ros: RosArguments,
    scenario: str | None,
    engine: str,
    realtime: bool,
    processes: int | None,
    out: Path | None,
    overwrite: bool,
    host: str | None,
    watch: bool,
    namespace: str,
    open_network: bool,
    overrides: tuple[str, ...],
    as_json: bool,
) -> int:
    """Run a scenario: a file, a run folder, or a name from `platoon scenarios`."""
    from platoon_nodes.commands.runner import api
    from platoon_nodes.commands.runner.digest import digest, exit_code
    from platoon_nodes.scenario.load import load_scenario

    if engine == "batch" and (host or namespace or open_network or watch):
        raise InputError("--host, --namespace, --open-network and --watch are for --engine ros")
    # A user's own class may print, and standard output is kept for the result.
    with redirect_stdout(sys.stderr):
        with progress_bar("Loading"):
            loaded = load_scenario(
                scenario, [*overrides, "realtime=true"] if realtime else overrides
            )
        run: api.Run | None
        with nullcontext() if watch else progress_bar(loaded.name) as progress:
            if engine == "batch":
                run = api.in_batch(loaded, out, overwrite=overwrite, progress=progress)
            else:
                from platoon_nodes.commands.cli.watch import watching
                from platoon_nodes.commands.runner.nodes import NodeOptions

                table = partial(watching, namespace=namespace, open_network=open_network)
                options = NodeOptions(processes, namespace, host, open_network, tuple(ros.words))
                run = api.on_nodes(
                    loaded,
                    out,
                    options,
                    overwrite=overwrite,
                    progress=progress,
                    announce=say,
                    beside=table if watch else None,
                )
    if as_json:
        print_json(run.summary if run else {"status": "completed", "host": host})
    else:
        click.echo(digest(run.summary, run.folder) if run else "The world's host has the results.")
        if run and run.folder and run.summary["status"] == "completed":
            suggest_report(run.folder, "shows the run in a browser")
    if run is None:
        return 0
    if run.summary["status"] == "failed":
        click.echo(f"Error: {run.summary['error']}", err=True)
    return exit_code(run.summary)
