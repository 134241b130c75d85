"""The command line: argument parsing and printing, nothing else."""

import sys
import traceback

from neurosim.base.errors import InputError, RunError
from neurosim.cli.process import ExitCode, prepare_process, say


def main() -> None:
    prepare_process()
    try:
        from neurosim.cli.commands import app

        app(prog_name="neurosim")
    except KeyboardInterrupt:
        sys.exit(ExitCode.INTERRUPTED)
    except (InputError, RunError) as error:
        say(f"Error: {error}")
        sys.exit(ExitCode.BAD_INPUT if isinstance(error, InputError) else ExitCode.FAILED)
    except Exception:  # a bug; Python's own exit code 1 would read as "the theory disagrees"
        traceback.print_exc()
        sys.exit(ExitCode.FAILED)
