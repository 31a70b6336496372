"""`platoon doctor`"""

import click

from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import json_option
from platoon_nodes.commands.cli.printing import print_json, print_table, progress_bar
from platoon_nodes.core.errors import EXIT_VERDICT_NO


@click.command()
@json_option
def command(as_json: bool) -> int:
    """Check the installation, and that two nodes can talk."""
    from platoon_nodes.commands.runner.doctor import findings

    with progress_bar("Checking"):
        found = list(findings())
    is_sound = all(finding.state != "broken" for finding in found)
    if as_json:
        print_json({"ok": is_sound, "checks": [finding._asdict() for finding in found]})
    else:
        print_table(["Part", "State", ""], found)
        suggest_next("`platoon run`." if is_sound else "mend what is broken, and check again.")
    return 0 if is_sound else EXIT_VERDICT_NO
