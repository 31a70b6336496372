"""`platoon call`"""

import click

from platoon_nodes.commands.cli.options import namespace_option, open_network_option
from platoon_nodes.core.errors import EXIT_VERDICT_NO
from platoon_nodes.core.topics import EMERGENCY_STOP, REJOIN, START


@click.command()
@click.argument("service", type=click.Choice([START, EMERGENCY_STOP, REJOIN]))
@namespace_option
@open_network_option
def command(service: str, namespace: str, open_network: bool) -> int:
    """Start or stop the run on this ROS_DOMAIN_ID, or let stopped vehicles back in."""
    from platoon_nodes.rig.ros.plan.discovery import checked_namespace, require_ros

    require_ros()
    from platoon_nodes.rig.ros.onlooker import call

    success, message = call(service, checked_namespace(namespace), open_network=open_network)
    click.echo(message)
    return 0 if success else EXIT_VERDICT_NO
