"""`platoon report`: one HTML file about one run or several."""

from pathlib import Path

import click

from platoon_nodes.commands.cli.common import json_option, overwrite_option, print_json
from platoon_nodes.core.errors import InputError, require


@click.command("report")
@click.argument(
    "folders", metavar="DIR...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="Where to write it, in place of report.html in the first folder.",
)
@overwrite_option
@json_option
def command(folders: tuple[Path, ...], out: Path | None, overwrite: bool, as_json: bool) -> None:
    """Write a report that opens offline. Several runs are compared.

    DIR is a run folder, or the folder that `platoon compare` wrote.
    """
    require("plotly", purpose="a report")
    from platoon_nodes.commands.api.report import report
    from platoon_nodes.commands.experiments import compare_folder, sweep_folder
    from platoon_nodes.results.folder import MANIFEST as RUN
    from platoon_nodes.results.run import load_run

    for folder in folders:
        if (folder / sweep_folder.MANIFEST).is_file() and not (folder / RUN).is_file():
            raise InputError(
                f"{folder} holds a sweep, which keeps no traces to report on. Its figures are in "
                f"{sweep_folder.PLOTS}/ and {sweep_folder.MEDIANS}. For a report on one run, first "
                f"give the command in its `replay` cell of {sweep_folder.TABLE}"
            )
    sources = [f if (f / compare_folder.MANIFEST).is_file() else load_run(f) for f in folders]
    result = report(sources, out=out, overwrite=overwrite)
    if as_json:
        print_json(result.to_dict())
    else:
        click.echo(f"Wrote {result.path} ({result.bytes / 1e6:.1f} MB).")
