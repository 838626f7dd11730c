"""Spread independent work over processes or a Dask cluster. Results come back in order."""

import contextlib
import functools
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from survplan.errors import SurvplanError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_POLL_SECONDS, _CONNECT_SECONDS, _RESPONSE_SECONDS = 1, 10, 60
_BATCHES_PER_WORKER = 4


def _run_batch(function: Callable[[Item], Outcome], batch: list[Item]) -> list[Outcome]:
    with threadpool_limits(limits=1):
        return list(map(function, batch))


def _run_in_worker(parent: int, work: Callable[[Item], Outcome], batch: Item) -> Outcome:
    if parent != os.getpid() and os.name == "posix":
        _exit_with_parent(parent)
    return work(batch)


@functools.cache
def _exit_with_parent(parent: int) -> None:
    """Exit when the parent does, since a parent that is killed outright cannot stop its workers."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@dataclass(frozen=True)
class Workers:
    count: int = 1
    client: Any = None
    """This is the Dask client, if the work goes to a cluster."""

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """Yield the function's result for each item, in the order of the items."""
        items = list(items)
        if self.client is None and (self.count == 1 or len(items) < 2):
            yield from map(function, items)
            return
        # Items go in batches, since the function carries its data to a worker with each task.
        size = -(-len(items) // (_BATCHES_PER_WORKER * self.count)) or 1
        batches = [items[start : start + size] for start in range(0, len(items), size)]
        run_batches = self._in_processes if self.client is None else self._on_cluster
        for outcomes in run_batches(functools.partial(_run_batch, function), batches):
            yield from outcomes

    def _in_processes(self, work: Callable[[Any], Any], batches: list[Any]) -> Iterator[Any]:
        from joblib import Parallel, delayed

        parallel = Parallel(min(self.count, len(batches)), return_as="generator", max_nbytes=None)
        try:
            yield from parallel(
                delayed(_run_in_worker)(os.getpid(), work, batch) for batch in batches
            )
        except BrokenExecutor as error:
            raise SurvplanError(
                "a worker process was killed, perhaps because memory ran out; try fewer jobs"
            ) from error

    def _on_cluster(self, work: Callable[[Any], Any], batches: list[Any]) -> Iterator[Any]:
        # Arguments are bound first, so that Dask does not search them for tasks of its own.
        tasks, futures = [functools.partial(work, batch) for batch in batches], []
        try:
            with _cluster_faults():
                futures += [self.client.submit(task, key=None, pure=False) for task in tasks]
            yield from map(self._wait_for, futures)
        finally:
            for future in futures:  # Releasing, unlike cancelling, waits for no answer.
                future.release()

    def _wait_for(self, future: Any) -> Any:
        """Return a future's result, or fail if no worker is left. Dask would wait for ever."""
        from distributed import KilledWorker

        last_had_workers = time.monotonic()
        with _cluster_faults():
            while future.status in ("pending", "lost"):
                with contextlib.suppress(Exception):  # The task's own error is raised below.
                    future.exception(timeout=_POLL_SECONDS)
                if future.status not in ("pending", "lost"):
                    break
                if self.client.nthreads(callback_timeout=_RESPONSE_SECONDS):
                    last_had_workers = time.monotonic()
                elif time.monotonic() - last_had_workers > _CONNECT_SECONDS:
                    raise SurvplanError("the Dask cluster has lost all its workers")
            if future.status != "error":
                return future.result(timeout=_RESPONSE_SECONDS)
        try:
            return future.result()
        except KilledWorker as error:
            raise SurvplanError(
                "the Dask workers die on this task, perhaps because memory ran out"
            ) from error


@contextlib.contextmanager
def _cluster_faults() -> Iterator[None]:
    """Give one message for a lost scheduler, which Dask reports differently by when it notices."""
    import asyncio

    try:
        yield
    except SurvplanError:
        raise
    except (Exception, asyncio.CancelledError) as error:
        raise SurvplanError(
            f"the Dask scheduler was lost, or does not answer ({type(error).__name__})"
        ) from error


SINGLE_PROCESS = Workers()


@contextlib.contextmanager
def workers_for(
    jobs: int | None, scheduler: str | None, software: Callable[[], object]
) -> Iterator[Workers]:
    """Yield the workers for a number of jobs or for a scheduler.

    `software` must return the same on a cluster's workers as here, since the manifest lists this
    machine's versions.
    """
    if jobs is not None and (jobs < 1 or scheduler):
        raise SurvplanError("give either a scheduler or a number of jobs, which is 1 or more")
    if not scheduler:
        yield Workers(jobs or 1)
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise SurvplanError(
            "a scheduler needs Dask; install survplan with its dask extra"
        ) from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SurvplanError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        with _cluster_faults():
            threads = client.nthreads(callback_timeout=_RESPONSE_SECONDS)
        if not threads:
            raise SurvplanError(f"the cluster at {scheduler} has no workers")
        try:
            theirs = client.run(software)
        except Exception as error:
            raise SurvplanError(
                f"the workers at {scheduler} cannot run survplan: {error}"
            ) from error
        if others := [name for name, found in theirs.items() if found != software()]:
            raise SurvplanError(
                f"the worker {others[0]} has other versions of survplan or its libraries than "
                "this machine"
            )
        yield Workers(sum(threads.values()), client)
