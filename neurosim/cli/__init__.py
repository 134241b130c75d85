"""The command line: argument parsing and printing, nothing else."""

import sys
import traceback

from neurosim.base.errors import InputError, RunError
from neurosim.cli.process import ExitCode, fit_address_space, prepare_process, say


def main() -> None:
    prepare_process()
    try:
        fit_address_space()
        code = _run_command()
    except KeyboardInterrupt:
        code = ExitCode.INTERRUPTED
    except InputError as error:
        say(f"Error: {error}")
        code = ExitCode.BAD_INPUT
    except RunError as error:
        say(f"Error: {error}")
        code = ExitCode.FAILED
    except MemoryError:
        say("Error: the memory ran out.")
        code = ExitCode.FAILED
    except BaseException:  # a bug; Python's own exit code 1 would read as "the theory disagrees"
        traceback.print_exc()
        code = ExitCode.FAILED
    sys.exit(code)


def _run_command() -> int:
    """Returns the exit code. Libraries and scripts end with 1 on any failure, but ours is only a verdict."""
    import typer

    from neurosim.cli.commands import app

    try:
        app(prog_name="neurosim")
    except SystemExit as end:
        is_chosen_by_command = isinstance(end.__context__, typer.Exit)
        if isinstance(end.code, int) and (is_chosen_by_command or end.code == ExitCode.BAD_INPUT):
            return end.code
        if end.code:
            raise
    return 0
