"""The `platoon` command group, and the mapping of failures to exit codes."""

import gc
import os
from importlib import import_module

import click

from platoon_nodes import __version__
from platoon_nodes.core.errors import EXIT_INTERRUPTED, PlatoonError, RunError
from platoon_nodes.core.exit_timer import leave

# Each is the `command` of the module with its name, imported only when it is asked for.
COMMANDS = (
    "run",
    "scenarios",
    "design",
    "certify",
    "falsify",
    "sweep",
    "compare",
    "study",
    "inspect",
    "report",
    "export",
    "vehicle",
    "robot",
    "gateway",
    "call",
    "doctor",
)


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"platoon_nodes.cli.{cmd_name}").command
        return command


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="platoon")
def platoon() -> None:
    """Design, prove, run and study vehicle platoons."""


def main() -> None:
    # The matrices here are tiny: BLAS threads only cost start-up time and cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        code = platoon.main(prog_name="platoon", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        code = error.exit_code
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        code = EXIT_INTERRUPTED
    except PlatoonError as error:
        click.echo(f"Error: {error}", err=True)
        code = error.exit_code
    except OSError as error:
        click.echo(f"Error: {error}", err=True)
        code = RunError.exit_code
    gc.freeze()  # or Python would look through all that Numba made, only to exit
    leave(code if isinstance(code, int) else 0)
