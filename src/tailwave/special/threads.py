"""The threads that kernels and transforms share.

They are plain Python threads around code that releases the interpreter lock. numba's own pools either
abort when two callers enter at once or hang after a fork.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import cache, cached_property
from typing import Any, TypeVar

from tailwave.base import checks

POINTS_PER_THREAD = 2**15
"""Below this share of the work, waking a thread costs more than it saves."""

Item = TypeVar("Item")
Result = TypeVar("Result")

_chosen: int | None = None
_is_shared = ContextVar("is_shared", default=False)


def set_threads(count: int | None) -> None:
    """Set how many threads one computation may use.

    Parameters
    ----------
    count
        At least 1. None restores the default: the environment variable ``TAILWAVE_THREADS`` if it is set,
        else the cores that this process may use. The linear algebra of NumPy follows its own setting,
        except that it is held to one thread while the lines of a large book are spread over several.
    """
    global _chosen
    _chosen = None if count is None else checks.whole("count", count, at_least=1)


def threads_for(points: int) -> int:
    """How many threads pay off on this many points."""
    return max(1, min(_allowed(), points // POINTS_PER_THREAD))


def in_parts(work: Callable[[slice], object], size: int, points_each: int = 1) -> None:
    """Call `work` on slices that cover ``range(size)``, side by side."""
    count = min(threads_for(size * points_each), max(size, 1))
    first, *others = (slice(size * i // count, size * (i + 1) // count) for i in range(count))
    pending = [_pool(os.getpid()).submit(work, part) for part in others]
    work(first)
    for future in pending:
        future.result()


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on the threads. The work itself then starts no more of them."""

    def submit(item: Item) -> Future[Result]:
        context = copy_context()  # which carries NumPy's error state
        context.run(_is_shared.set, True)
        return _pool(os.getpid()).submit(context.run, work, item)

    count = _allowed()
    may_queue = count >= (os.cpu_count() or 1)  # or the pool would run more at once than were allowed
    with _linear_algebra.on_one_thread() if count > 1 else nullcontext():
        yield from in_order(map(submit, items), count * (1 + may_queue)) if count > 1 else map(work, items)


def in_order(tasks: Iterator[Future[Result]], at_a_time: int) -> Iterator[Result]:
    """The results of tasks that start as they are drawn. Those still waiting are cancelled if the caller stops."""
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(task)
            if len(pending) >= at_a_time:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for task in pending:
            task.cancel()


class _LinearAlgebra:
    """NumPy's own threads, which halve the speed of ours if both run. Their number is the whole process's."""

    def __init__(self) -> None:
        self._lock, self._holders = threading.RLock(), 0

    @cached_property
    def _libraries(self) -> Any:
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController()

    @contextmanager
    def on_one_thread(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                self._limit = self._libraries.limit(limits=1, user_api="blas")
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.restore_original_limits()


_linear_algebra = _LinearAlgebra()


def _allowed() -> int:
    if _is_shared.get():
        return 1
    if _chosen is not None:
        return _chosen
    if setting := os.environ.get("TAILWAVE_THREADS"):
        return checks.whole("TAILWAVE_THREADS", int(setting) if setting.isdecimal() else setting, at_least=1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A pool to a process, since a forked child inherits none of its parent's threads."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix=f"tailwave-{process}")
