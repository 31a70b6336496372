"""`platoon report`: one HTML file about one run or several."""

from pathlib import Path

import click

from platoon_nodes.cli.common import json_option, print_json
from platoon_nodes.core.errors import require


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
@json_option
def command(folders: tuple[Path, ...], out: Path | None, as_json: bool) -> None:
    """Write a report that opens offline. Several runs are compared.

    DIR is a run folder, or the folder that `platoon compare` wrote.
    """
    require("plotly", purpose="a report")
    from platoon_nodes.api.report import report
    from platoon_nodes.experiments.compare import MANIFEST
    from platoon_nodes.results.run import load_run

    result = report([f if (f / MANIFEST).is_file() else load_run(f) for f in folders], out=out)
    if as_json:
        print_json(result.to_dict())
    else:
        click.echo(f"Wrote {result.path} ({result.bytes / 1e6:.1f} MB).")
