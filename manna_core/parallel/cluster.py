"""Running tasks on a Dask cluster."""

from __future__ import annotations

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

from manna_core.model.errors import InputError, MannaError, PluginError, UndecidedError
from manna_core.runtime.clock import report_progress

_CONNECT_SECONDS = 10  # ample for a scheduler that is up, and a mistyped address is soon reported
_POLL_SECONDS = 1.0
_PATIENCE_SECONDS = 5.0
"""How long past the time limit a worker may take to hand in what it has."""


def on_cluster(
    function: Callable[[Any], Any],
    tasks: Iterator[Any],
    address: str,
    end: float,
    connect_seconds: float = _CONNECT_SECONDS,
) -> Generator[Any, None, None]:
    """Yield the results in order. The scheduler runs a lost worker's tasks again elsewhere."""
    with _without_connection_logs(), _connect(address, connect_seconds) as client:
        from distributed import KilledWorker

        waiting: deque[Any] = deque()
        threads, next_count = 0, 0.0
        try:
            while True:
                if time.monotonic() >= next_count:
                    # Workers come and go.
                    threads = sum(client.nthreads().values())
                    next_count = time.monotonic() + _POLL_SECONDS
                for task in islice(tasks, max(0, 3 * max(threads, 1) - len(waiting))):
                    waiting.append(client.submit(function, task, pure=False))
                if not waiting:
                    return
                try:
                    result = waiting[0].result(timeout=_POLL_SECONDS)
                except TimeoutError:
                    if not threads:
                        report_progress(f"waiting for a worker to join {address}")
                    if time.monotonic() > end + _PATIENCE_SECONDS:
                        why = "A worker did not answer" if threads else "The cluster had no worker"
                        raise UndecidedError(f"{why} in the time given.") from None
                else:
                    waiting.popleft()
                    yield result
        except KilledWorker as error:
            raise PluginError(
                "One task ended every worker that took it: a plugin crashes, or memory runs out."
            ) from error
        except (OSError, CancelledError) as error:
            raise MannaError(f"The connection to the scheduler at {address} was lost.") from error


@contextmanager
def _without_connection_logs() -> Iterator[None]:
    """Dask logs a lost connection with its traceback, and the caller is told in one line."""

    def is_news(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        lost = isinstance(error, OSError | asyncio.CancelledError)
        return not lost and not str(record.msg).startswith("Failed to reconnect")

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched", "core")]
    for logger in loggers:
        logger.addFilter(is_news)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_news)


def _connect(address: str, seconds: float) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In a clone of Manna, run: pip install ".[cluster]"'
        ) from None
    if not isinstance(address, str) or not address.strip():
        raise InputError("--scheduler needs the address that `dask scheduler` prints.")
    try:
        return Client(address, set_as_default=False, timeout=seconds)
    except (OSError, ValueError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{address}": {error}. Give the address that '
            "`dask scheduler` prints."
        ) from None
