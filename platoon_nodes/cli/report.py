"""`platoon report`: one HTML file about one run or several."""

from contextlib import suppress
from pathlib import Path

import click

from platoon_nodes.core.errors import RunError, require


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
def command(folders: tuple[Path, ...], out: Path | None) -> None:
    """Write a report that opens offline. Several runs are compared."""
    require("plotly", purpose="a report")
    from platoon_nodes.reporting.page import write_report
    from platoon_nodes.results.folder import written
    from platoon_nodes.results.run import load_run

    path = out or folders[0] / "report.html"
    write_report([load_run(folder) for folder in folders], path)
    if out is None:
        with suppress(RunError):  # the report is written, whether or not it can be listed
            written(folders[0]).add([path])
    click.echo(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB).")
