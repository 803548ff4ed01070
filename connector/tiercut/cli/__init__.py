"""The `tiercut` command. Every failure ends here, as one message and an exit status."""

import os
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext

import click

from tiercut.cli.own_process import own_process
from tiercut.cli.root import root
from tiercut.core.spelling import FlagSpelling
from tiercut.core.text import printable
from tiercut_solvers.control import solver_left_running
from tiercut_solvers.errors import TiercutError
from tiercut_solvers.spelling import spelled_as


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    with spelled_as(FlagSpelling()), own_process() if arguments is None else nullcontext():
        status = _run(arguments)
    if arguments is None and solver_left_running():
        # All is written, and the time limit should hold for the process too.
        sys.stderr.flush()
        os._exit(status)
    return status


def _run(arguments: Sequence[str] | None) -> int:
    try:
        status = root.main(arguments, prog_name="tiercut", standalone_mode=False)
        sys.stdout.flush()
        return status if isinstance(status, int) else 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except TiercutError as error:
        return _fail(str(error), error.exit_code)
    except (click.Abort, KeyboardInterrupt) as error:
        click.echo("Interrupted.", err=True)
        return 128 + int(getattr(error.__cause__ or error, "number", signal.SIGINT))
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Python would complain again on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except MemoryError:
        return _fail("Out of memory. Select a smaller graph, or use --partition-by.", 1)
    except Exception as error:
        if os.environ.get("TIERCUT_DEBUG"):
            raise
        hint = "This is a fault in tiercut; TIERCUT_DEBUG=1 shows where."
        return _fail(f"{type(error).__name__}: {error}\n{hint}", 1)


def _fail(message: str, status: int) -> int:
    click.echo("Error: " + "\n".join(map(printable, message.split("\n"))), err=True)
    return status
