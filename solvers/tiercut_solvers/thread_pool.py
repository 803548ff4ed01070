"""Threads for the independent pieces of one solve.

Kernels release the interpreter's lock, so plain threads run them side by side. No piece writes
what another reads, and results are taken in the order of submission, so no answer depends on the
number of threads.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import cache, partial
from typing import Any, Self, TypeVar

from tiercut_solvers.control import Control

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Below this many arcs, handing a piece to a thread costs about as much as it saves.
MANY_ARCS = 100_000
# The pieces wait for memory, and each holds arrays of its own.
_MOST_THREADS = 8


class OrderedThreadPool:
    """A context that runs pieces of work on a graph with so many arcs.

    Long pieces should watch `control`. It expires when the context ends, as after Ctrl-C.
    `brief` pieces pass over their arcs only once or a few times, so they need a larger graph.
    """

    def __init__(
        self, control: Control, arcs: int, most_threads: int = _MOST_THREADS, brief: bool = False
    ) -> None:
        self.control = control.share(1.0)
        self.size = (
            min(control.threads, most_threads) if arcs >= MANY_ARCS * (10 if brief else 1) else 1
        )
        self._pool = ThreadPoolExecutor(self.size) if self.size > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.control.stop()
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def start(self, work: Callable[..., Answer], *arguments: Any) -> Callable[[], Answer]:
        """Returns a function that waits for the answer. Without threads, it does the work."""
        if self._pool is None:
            return cache(partial(work, *arguments))
        future: Future[Answer] = self._pool.submit(copy_context().run, work, *arguments)
        return future.result

    def map(self, work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        if self._pool is None:
            return list(map(work, items))
        return [answer() for answer in [self.start(work, item) for item in items]]
