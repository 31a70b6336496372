"""`platoon gateway`"""

import os
from dataclasses import replace
from pathlib import Path

import click

from platoon_nodes.commands.cli.node_command import NodeCommand, pass_ros_arguments
from platoon_nodes.commands.cli.options import namespace_option, open_network_option, set_option
from platoon_nodes.rig.ros.plan.ros_arguments import RosArguments


@click.command(cls=NodeCommand, node="controller")
@click.argument("scenario")
@click.option("--vehicle", type=int, help="Whose gateway, where several are remote.")
@click.option("--channel", help="This computer's name for the adapter, if not the scenario's.")
@click.option("--log", type=click.Path(path_type=Path), help="The bus log: a new .asc or .blf.")
@namespace_option
@open_network_option
@set_option
@pass_ros_arguments
def command(
    ros: RosArguments,
    scenario: str,
    vehicle: int | None,
    channel: str | None,
    log: Path | None,
    namespace: str,
    open_network: bool,
    overrides: tuple[str, ...],
) -> int:
    """Join a run as a vehicle's CAN gateway, on the computer that has the adapter.

    The vehicle's `can` block needs `remote: true`. Give `platoon run` the same scenario and --set.
    """
    from platoon_nodes.rig.can.check import choose_vehicle, log_path, require_can
    from platoon_nodes.rig.ros.plan.discovery import claim_domain, require_ros
    from platoon_nodes.rig.ros.plan.planner import remote_plan
    from platoon_nodes.rig.ros.wire.planning import add_wire
    from platoon_nodes.scenario.load import load_scenario

    loaded = load_scenario(scenario, overrides)
    index = choose_vehicle(loaded, vehicle)
    plan, log = remote_plan(loaded, index, namespace), log_path(loaded, index, log)
    renaming = ["-r", f"__node:={ros.name}"] if ros.name else []
    plan = replace(plan, ros_arguments=[*renaming, *ros.words])
    add_wire(plan, loaded, open_network=open_network)
    require_can()
    require_ros()
    from platoon_nodes.rig.can.gateway import serve_gateway
    from platoon_nodes.rig.ros.runtime import ros_runtime

    peers = [host["address"] or "" for host in loaded.document["hosts"].values()]
    peers = peers if all(peers) else []
    with claim_domain(f"{plan.namespace} {plan.host}", required=0) as domain:
        os.environ["ROS_DOMAIN_ID"] = str(domain)
        click.echo(f"Starting {plan.host} on ROS_DOMAIN_ID={domain}", err=True)
        with ros_runtime(open_network=open_network, peers=peers) as runtime:
            code = serve_gateway(runtime, loaded, plan, plan.processes[0], log, channel)
    click.echo("The world's host has the results." + (f" The bus log is {log}" if log else ""))
    return code
