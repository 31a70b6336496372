"""The `platoon` command group, and the mapping of failures to exit codes."""

import gc
import os
import sys
from importlib import import_module

import click

from platoon_nodes import __version__
from platoon_nodes.commands.cli.guidance import WHEN
from platoon_nodes.commands.cli.printing import TextOnly
from platoon_nodes.core.exit_timer import exit_with

# The commands, by the job that each serves. Each is the `command` of the module with its name,
# imported only when it is asked for.
JOBS = {
    "Run a platoon": ["run", "scenarios", "report", "export", "doctor"],
    "Find a safe gap": ["certify", "design", "falsify"],
    "Study a radio": ["sweep", "study", "inspect"],
    "Compare laws": ["compare", "stability", "tune"],
    "Put hardware in the loop": [
        "identify",
        "codegen",
        "vehicle",
        "robot",
        "gateway",
        "call",
        "watch",
    ],
}
COMMANDS = [name for names in JOBS.values() for name in names]
_LONGEST_SUMMARY = 200  # a first sentence is wrapped, and never cut short


class LazyGroup(click.Group):
    """A group that imports a command's module only when that command is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """The names of the commands."""
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """The command of this name, or None."""
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"platoon_nodes.commands.cli.{cmd_name}").command
        command.epilog = WHEN[cmd_name]
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the commands in the help, by the job that each serves."""
        width = max(map(len, COMMANDS))
        for job, names in JOBS.items():
            commands = {name: self.get_command(ctx, name) for name in names}
            with formatter.section(job):
                formatter.write_dl(
                    [
                        (name.ljust(width), command.get_short_help_str(_LONGEST_SUMMARY))
                        for name, command in commands.items()
                        if command
                    ]
                )


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="platoon")
def platoon() -> None:
    """Design, prove, run and study vehicle platoons.

    \b
    To begin, find how close six trucks can drive, and stage their full stop:
      platoon certify emergency_trucks
      platoon run emergency_trucks
    """


def _command() -> int:
    try:
        code = platoon.main(prog_name="platoon", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        raise KeyboardInterrupt from None
    finally:
        gc.freeze()  # or Python would look through all that Numba made, only to exit
    return code if isinstance(code, int) else 0


def main() -> None:
    """Run the `platoon` command, and end the process with its exit code."""
    # The matrices here are tiny: BLAS threads only cost start-up time and cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.stdout, sys.stderr = (stream and TextOnly(stream) for stream in (sys.stdout, sys.stderr))
    exit_with(_command)
