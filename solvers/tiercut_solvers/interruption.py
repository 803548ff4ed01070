"""Ctrl-C as the end of a search's time, so that the search returns its best answer."""

import signal
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tiercut_solvers.control import Control
from tiercut_solvers.errors import TiercutError

if TYPE_CHECKING:
    from tiercut_solvers.result import Result

_STOPPED = "Ctrl-C ended the search, so this is the best answer found until then."


def solve_until_interrupted(control: Control, solve: Callable[[], "Result"]) -> "Result":
    """A second Ctrl-C, or a first one that leaves no answer, raises as usual."""
    earlier = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(earlier):
        return solve()
    held: list[KeyboardInterrupt] = []

    def stop(number: int, frame: Any) -> None:
        try:
            earlier(number, frame)
        except KeyboardInterrupt as interrupt:
            if held:
                raise
            held.append(interrupt)
            control.stop()

    signal.signal(signal.SIGINT, stop)
    try:
        result = solve()
    except TiercutError:
        if held:
            raise held[0] from None
        raise
    finally:
        signal.signal(signal.SIGINT, earlier)
    if not held:
        return result
    return replace(result, interrupted=True, warnings=(_STOPPED, *result.warnings))
