"""`platoon scenarios`"""

from itertools import takewhile

import click

from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import json_option
from platoon_nodes.commands.cli.printing import print_json, print_table
from platoon_nodes.core.errors import InputError, suggest


@click.command()
@click.argument("name", required=False)
@json_option
def command(name: str | None, as_json: bool) -> None:
    """List the shipped scenarios, or print one to start your own from."""
    from platoon_nodes.scenario.load import shipped_scenarios

    texts = {key: path.read_text(encoding="utf-8") for key, path in shipped_scenarios().items()}
    if name is not None:
        if name not in texts:
            raise InputError(f"there is no shipped scenario {name!r}; {suggest(name, texts)}")
        if as_json:
            print_json({name: texts[name]})
        else:
            click.echo(texts[name], nl=False)
        return
    comments = {
        key: " ".join(line[1:].strip() for line in takewhile(_is_comment, text.splitlines()))
        for key, text in texts.items()
    }
    if as_json:
        print_json(comments)
    else:
        print_table(["Name", "Shows"], comments.items())
        suggest_next(
            "`platoon run NAME`, or `platoon scenarios NAME > mine.yaml` to start your own."
        )


def _is_comment(line: str) -> bool:
    return line.startswith("#")
