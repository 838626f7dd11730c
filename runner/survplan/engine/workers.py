"""Spreading independent work over processes or a Dask cluster. Results come back in order."""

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

_POLL_SECONDS, _CONNECT_SECONDS, _SILENT_SECONDS = 1, 10, 60
_BATCHES_A_WORKER = 4


def _work(function: Callable[[Item], Outcome], batch: list[Item]) -> list[Outcome]:
    with threadpool_limits(limits=1):
        return list(map(function, batch))


def _for_parent(parent: int, work: Callable[[Item], Outcome], batch: Item) -> Outcome:
    if parent != os.getpid() and os.name == "posix":
        _end_with(parent)
    return work(batch)


@functools.cache
def _end_with(parent: int) -> None:
    """A parent that is killed outright cannot stop its workers."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@dataclass(frozen=True)
class Workers:
    count: int = 1
    client: Any = None
    """Dask's, if the work goes to a cluster."""

    def map(self, function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        items = list(items)
        if self.client is None and (self.count == 1 or len(items) < 2):
            yield from map(function, items)
            return
        # In batches, since the function carries its data to a worker with each.
        size = -(-len(items) // (_BATCHES_A_WORKER * self.count)) or 1
        batches = [items[start : start + size] for start in range(0, len(items), size)]
        spread = self._in_processes if self.client is None else self._on_cluster
        for outcomes in spread(functools.partial(_work, function), batches):
            yield from outcomes

    def _in_processes(self, work: Callable[[Any], Any], batches: list[Any]) -> Iterator[Any]:
        from joblib import Parallel, delayed

        parallel = Parallel(min(self.count, len(batches)), return_as="generator", max_nbytes=None)
        try:
            yield from parallel(delayed(_for_parent)(os.getpid(), work, batch) for batch in batches)
        except BrokenExecutor as error:
            raise SurvplanError(
                "a worker process was killed, perhaps for want of memory; try fewer jobs"
            ) from error

    def _on_cluster(self, work: Callable[[Any], Any], batches: list[Any]) -> Iterator[Any]:
        # Bound first, so that Dask does not look inside our arguments for tasks of its own.
        tasks, futures = [functools.partial(work, batch) for batch in batches], []
        try:
            with _cluster_faults():
                futures += [self.client.submit(task, key=None, pure=False) for task in tasks]
            yield from map(self._awaited, futures)
        finally:
            for future in futures:  # unlike cancelling, this waits for no answer
                future.release()

    def _awaited(self, future: Any) -> Any:
        """Dask itself would wait for ever for new workers."""
        from distributed import KilledWorker

        last_manned = time.monotonic()
        with _cluster_faults():
            while future.status in ("pending", "lost"):
                with contextlib.suppress(Exception):  # the task's own is raised below
                    future.exception(timeout=_POLL_SECONDS)
                if future.status not in ("pending", "lost"):
                    break
                if self.client.nthreads(callback_timeout=_SILENT_SECONDS):
                    last_manned = time.monotonic()
                elif time.monotonic() - last_manned > _CONNECT_SECONDS:
                    raise SurvplanError("the Dask cluster has lost all its workers")
            if future.status != "error":
                return future.result(timeout=_SILENT_SECONDS)
        try:
            return future.result()
        except KilledWorker as error:
            raise SurvplanError(
                "the Dask workers die on this task, perhaps for want of memory"
            ) from error


@contextlib.contextmanager
def _cluster_faults() -> Iterator[None]:
    """Dask reports a lost scheduler in many ways, by the moment at which it notices."""
    import asyncio

    try:
        yield
    except SurvplanError:
        raise
    except (Exception, asyncio.CancelledError) as error:
        raise SurvplanError(
            f"the Dask scheduler was lost, or does not answer ({type(error).__name__})"
        ) from error


ALONE = Workers()


@contextlib.contextmanager
def workers_for(
    jobs: int | None, scheduler: str | None, software: Callable[[], object]
) -> Iterator[Workers]:
    """`software` must give the same on a cluster's workers, since the manifest names ours."""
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
            threads = client.nthreads(callback_timeout=_SILENT_SECONDS)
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
