"""`platoon codegen`."""

import shlex
from pathlib import Path

import click

from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import json_option, set_option
from platoon_nodes.commands.cli.printing import print_json, progress_bar
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.rig.c_export.options import DEFAULT_NAME, DEFAULT_STEPS, MOST_STEPS


@click.command("codegen")
@click.argument("scenario")
@click.option("--vehicle", type=int, required=True, metavar="N", help="A follower's number.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    help="A folder for the C, or a file that ends in .fmu.",
)
@click.option(
    "--name",
    default=DEFAULT_NAME,
    show_default=True,
    help="Begins the names of the C files, types and functions.",
)
@click.option(
    "--steps",
    type=click.IntRange(1, MOST_STEPS),
    default=DEFAULT_STEPS,
    show_default=True,
    help="The most steps of the scenario's run to keep as test vectors.",
)
@click.option(
    "--shield-only", is_flag=True, help="Write the shield alone, around your own controller's wish."
)
@click.option("--overwrite", is_flag=True, help="Replace an earlier export.")
@set_option
@json_option
def command(scenario: str, as_json: bool, **options: object) -> None:
    """Write one vehicle's controller as C99 with test vectors, or as an FMU."""
    from platoon_nodes.commands.api.codegen import codegen
    from platoon_nodes.tables.routine import for_display

    with progress_bar("Generating"):
        result = pass_on(codegen, scenario, **options)
    if as_json:
        print_json(result.to_dict())
        return
    parts = [f"the law {result.law}"] if result.law else []
    parts += [f"the {part}" for part in ("fallback", "shield") if getattr(result, part)]
    lines = [
        f"Wrote {result.path}: vehicle {result.vehicle}, with {', '.join(parts)} and its limits.",
        f"It steps every {result.period:g} s. The beacons that it needs: "
        f"{', '.join(result.beacons) or 'none'}.",
    ]
    if result.format == "c":
        lines.append(
            f"The vectors hold {result.vector_steps:,} steps of the run, {result.fallback_steps:,} "
            f"with the fallback and {result.shielded_steps:,} with the shield at work, and then "
            "bad inputs."
        )
    if result.left_out:
        lines.append(f"Left out, as the scenario only stages it: {', '.join(result.left_out)}.")
    lines += for_display(result.notes)
    if result.format == "c":
        lines.append(f"Check it with: make -C {shlex.quote(str(result.path))} check")
    click.echo("\n".join(lines))
    if result.format != "c":
        suggest_next("load it in a simulator that takes FMUs.")
