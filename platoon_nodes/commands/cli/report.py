"""`platoon report`: one HTML file about runs, a sweep or a comparison."""

from pathlib import Path

import click

from platoon_nodes.commands.cli.options import json_option, overwrite_option
from platoon_nodes.commands.cli.printing import print_json, progress_bar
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
@overwrite_option
@json_option
def command(folders: tuple[Path, ...], out: Path | None, overwrite: bool, as_json: bool) -> None:
    """Put a run, a sweep or a comparison on one page that opens offline.

    DIR is the folder that `run`, `sweep` or `compare` wrote. Several runs are compared. A sweep
    gives its plots, its table and its worst run.
    """
    require("plotly", purpose="a report")
    from platoon_nodes.commands.api.report import report
    from platoon_nodes.commands.experiments import compare_folder, sweep_folder
    from platoon_nodes.results.run import Run, load_run

    def source(folder: Path) -> Path | Run:
        marks = compare_folder.MANIFEST, sweep_folder.MANIFEST
        return folder if any((folder / name).is_file() for name in marks) else load_run(folder)

    with progress_bar("Writing the report"):
        result = report([*map(source, folders)], out=out, overwrite=overwrite)
    if as_json:
        print_json(result.to_dict())
    else:
        click.echo(f"Wrote {result.path} ({result.bytes / 1e6:.1f} MB). Open it in a browser.")
