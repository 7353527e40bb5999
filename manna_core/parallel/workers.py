"""Running the same function on many tasks: here, in processes, or on a Dask cluster."""

from __future__ import annotations

import os
import platform
import re
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from contextvars import copy_context
from functools import cache, partial
from typing import Any, TypeVar

from attrs import frozen

from manna_core.model.errors import (
    InputError,
    MannaError,
    MannaWarning,
    PluginError,
    UndecidedError,
)
from manna_core.registry import Registry, using
from manna_core.runtime.clock import time_left
from manna_core.runtime.printing import owning_process
from manna_core.runtime.time_box import time_box

Task = TypeVar("Task")
Result = TypeVar("Result")

_WIND_DOWN_SECONDS = 1.0
# Threads gain nothing here, and solvers and warning filters are not safe to share between them.
_one_task_at_a_time = threading.Lock()
_pool_in_use = threading.Lock()
_MOST_JOBS = 4096  # processes; more than any one machine has cores
_IGNORE_CANCELLED = ("ignore", re.compile(".*(tasks|jobs)"), UserWarning, re.compile("joblib"), 0)


def run_jobs(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    registry: Registry,
) -> Generator[Result, None, None]:
    """Yield `function(task)` for each task, in order. Close the generator to stop early.

    The function runs with an equivalent registry current, and with what is left of the time limit.
    Its warnings and its error reach the caller in the task's turn. Workers read ahead in `tasks`.
    """
    check_workers(jobs, scheduler)
    end = time.monotonic() + time_left()
    here = (_run_here(function, task, registry, end) for task in tasks)
    if scheduler is None and jobs == 1:
        return here
    elsewhere = _run_elsewhere(function, tasks, jobs, scheduler, registry, end)
    return elsewhere if scheduler is not None else _if_pool_is_free(elsewhere, otherwise=here)


def check_workers(jobs: int, scheduler: str | None) -> None:
    if type(jobs) is not int or (jobs < 1 and jobs != -1):
        raise InputError(f"--jobs must be 1 or more, or -1 for one a core, not {jobs!r}.")
    if jobs > _MOST_JOBS:
        raise InputError(f"--jobs may be {_MOST_JOBS:,} at most. For more workers, use a cluster.")
    if scheduler is not None and jobs != 1:
        raise InputError("Give --jobs or --scheduler, not both: a cluster has its own workers.")


def in_time(results: Iterable[Result]) -> tuple[list[Result], bool]:
    """The results that come before the time limit strikes, and whether that is all of them."""
    gathered = []
    try:
        for result in results:
            gathered.append(result)
    except UndecidedError:
        return gathered, False
    return gathered, True


@frozen
class _Job:
    registry: bytes
    function: bytes
    task: bytes
    seconds: float
    sender: str
    sent: float

    def seconds_left(self) -> float:
        # Time in the queue counts, but another machine's clock cannot be trusted to measure it.
        waited = time.time() - self.sent if self.sender == platform.node() else 0
        return max(0.0, self.seconds - max(0.0, waited))


def _run_here(
    function: Callable[[Task], Result], task: Task, registry: Registry, end: float
) -> Result:
    with using(registry), time_box(max(0.0, end - time.monotonic())):
        return function(task)


def _if_pool_is_free(
    results: Iterable[Result], *, otherwise: Iterable[Result]
) -> Generator[Result, None, None]:
    """joblib has one pool for all threads, and a run that stops early kills it under the rest."""
    if not _pool_in_use.acquire(blocking=False):
        yield from otherwise
        return
    try:
        yield from results
    finally:
        _pool_in_use.release()


def _run_elsewhere(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    jobs: int,
    scheduler: str | None,
    registry: Registry,
    end: float,
) -> Generator[Result, None, None]:
    from manna_core.parallel.cluster import on_cluster
    from manna_core.parallel.shipping import Packer, pack_registry, unpack

    packer = Packer(registry)
    shared = pack_registry(registry), packer.pack(function)
    packed = (
        _Job(*shared, packer.pack(task), end - time.monotonic(), platform.node(), time.time())
        for task in tasks
    )
    if scheduler is None:
        replies = _on_processes(packed, jobs)
    else:
        replies = on_cluster(_work, packed, scheduler, end)
    with closing(replies):
        for reply, messages, error in replies:
            for message in messages:
                warnings.warn(message, MannaWarning, stacklevel=2)
            if error is not None:
                raise error
            yield unpack(reply, registry)


def _on_processes(packed: Iterator[_Job], jobs: int) -> Generator[Any, None, None]:
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed

    # joblib reads the tasks in a thread of its own, which has no registry and no time limit.
    context, stopping = copy_context(), threading.Event()
    feed = iter(lambda: None if stopping.is_set() else context.run(next, packed, None), None)
    pool = Parallel(n_jobs=jobs, backend="loky", batch_size=1, return_as="generator")
    replies = pool(map(delayed(partial(_work_for_parent, os.getpid())), feed))
    try:
        # Not `yield from`, which would close the replies before they can be wound down.
        for reply in replies:  # noqa: UP028
            yield reply
    except BrokenExecutor as error:
        raise PluginError(
            "A worker process died: a plugin crashed it, or memory ran out. Try fewer jobs."
        ) from error
    finally:
        stopping.set()
        _wind_down(pool, replies)


def _wind_down(pool: Any, replies: Generator[Any, None, None]) -> None:
    """Let short tasks finish, which keeps the processes for the next call. End long ones."""
    end = time.monotonic() + _WIND_DOWN_SECONDS
    while time.monotonic() < end:
        if pool.n_completed_tasks >= pool.n_dispatched_tasks:
            # Nobody is waiting for these results, or for their errors.
            with suppress(Exception):
                deque(replies, maxlen=0)
            return
        time.sleep(0.01)
    # Not `catch_warnings`: overlapping uses in two threads leave one's filters in force for good.
    filters: Any = warnings.filters
    filters.insert(0, _IGNORE_CANCELLED)
    try:
        replies.close()
    finally:
        filters.remove(_IGNORE_CANCELLED)


def _work_for_parent(parent: int, job: _Job) -> object:
    # With one core, joblib runs the tasks in the parent itself.
    if os.getpid() == parent:
        return _work(job)
    _end_with_parent(parent)
    with owning_process():
        return _work(job)


@cache
def _end_with_parent(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so they watch for that themselves."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    # On Windows a launcher may stand between the two, and an orphan keeps its parent's number.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _work(job: _Job) -> tuple[bytes, list[str], Exception | None]:
    """The packed result, Manna's warnings, and the error that took the result's place."""
    from manna_core.parallel.shipping import Packer, unpack, unpack_registry

    reply, error = b"", None
    with _one_task_at_a_time, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MannaWarning)
        try:
            try:
                registry = unpack_registry(job.registry)
                function, task = unpack(job.function, registry), unpack(job.task, registry)
            except MannaError:
                raise
            except Exception as cause:
                raise PluginError(
                    f"A worker could not load the work: {cause!r}. Give every worker the same "
                    "Python, the same Manna, and the packages that the plugins import."
                ) from None
            end = time.monotonic() + job.seconds_left()
            reply = Packer(registry).pack(_run_here(function, task, registry, end))
        except Exception as raised:
            error = raised
    messages = [str(w.message) for w in caught if issubclass(w.category, MannaWarning)]
    return reply, list(dict.fromkeys(messages)), error
