"""Spreading batches over the workers of a Dask cluster. Each draws one at a time, on all its threads."""

import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import size_text
from orecast.errors import InputError, counted, quoted
from orecast.runs.budget import OVERHEAD, MemoryBudget, RunSize
from orecast.runs.drawing import BatchWriter
from orecast.runs.messages import extra, shown
from orecast.runs.store import Receipt
from orecast.runs.worker import progress_file
from orecast.simulation.driver import batches
from orecast.version import __version__

# In seconds: for a scheduler to answer, for a worker to join one that has none, and between looks at the workers.
_ANSWER, _JOIN, _PERIOD = 10, 60, 0.05
# Dask pauses a worker at this share of its memory limit.
_USABLE = 0.8
# If this many workers die on one batch, the batch is taken to be the cause.
_MOST_LOST = 3
_GONE = (OSError, CancelledError)


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address, closed afterwards. A client that is passed in is used and left open."""
    distributed = extra("distributed", "A cluster")
    if not isinstance(scheduler, str):
        if scheduler.status != "running" or scheduler.asynchronous:
            raise InputError("The Dask client is closed or asynchronous; give an ordinary one that is connected.")
        yield scheduler
        return
    try:
        client = distributed.Client(scheduler.strip(), timeout=_ANSWER, set_as_default=False)
    except Exception:  # each way to be wrong or unreachable has a kind of its own
        raise InputError(
            f"No Dask scheduler answers at {quoted(scheduler)}; start one with dask scheduler, and give the address "
            "that it prints."
        ) from None
    try:
        yield client
    finally:
        client.close()


def draw_on_cluster(
    client: Any, size: RunSize, memory: float | None, threads: int, drawing: BatchWriter, numbers: np.ndarray, job: Job
) -> list[Receipt]:
    """Draw the realizations `numbers` on the workers. `memory` and `threads` limit each, unless None and 0."""
    pool = _WorkerPool(client, drawing, threads)
    try:
        workers = pool.wait_for_workers(job)
        limit = min(each["memory_limit"] or np.inf for each in workers.values())
        budget = MemoryBudget.given(memory, _USABLE * limit)
        # A worker holds the plan twice: as it was sent, and unpickled.
        extra_bytes = -(-len(pool.payload) // size.targets)
        needs = replace(size.needs, bytes_per_target=size.needs.bytes_per_target + extra_bytes)
        size = replace(size, needs=needs, threads=max(map(pool.threads_of, workers.values())))
        cure = "give the workers more, or use larger blocks or a smaller area"
        budget.require(size.drawing(1), f"On each worker, {counted(size.targets, 'target')}", cure)
        parts = batches(numbers, drawing.plan.groups, budget.batch_stored(size), len(workers))
        job.choices["Cluster"] = (
            f"{counted(len(workers), 'worker')}, each needing about "
            f"{size_text(size.drawing(max(map(len, parts))) + OVERHEAD)} of memory"
        )
        drawing.open_caches(parts, sum(map(pool.threads_of, workers.values())))
        return pool.draw(parts, job)
    finally:
        pool.stop()


class _WorkerPool:
    """The workers of one run. They may join and leave at any time."""

    def __init__(self, client: Any, drawing: BatchWriter, threads: int) -> None:
        self._client, self._drawing, self._threads = client, drawing, threads
        self.payload = pickle.dumps(drawing, pickle.HIGHEST_PROTOCOL)
        # Workers prove that they share the folder by finding this file, and stop when it goes.
        self._token = drawing.store.scratch_file()
        self._token.touch()
        # By worker: its copy of the payload, and its batch with the future of that.
        self._sent: dict[str, Any] = {}
        self._busy: dict[str, tuple[np.ndarray, Any]] = {}
        self._unreached: Counter[str] = Counter()

    def threads_of(self, worker: dict[str, Any]) -> int:
        return int(min(worker["nthreads"], self._threads or worker["nthreads"]))

    def wait_for_workers(self, job: Job) -> dict[str, dict[str, Any]]:
        deadline = time.monotonic() + _JOIN
        while not (workers := self._workers()):
            if time.monotonic() > deadline:
                raise InputError(
                    f"The scheduler has had no worker for {_JOIN} seconds; start some with dask worker, and run again."
                )
            replace(job, label="Waiting for a worker").advance(0.0)
            time.sleep(_PERIOD)
        return workers

    def draw(self, parts: list[np.ndarray], job: Job) -> list[Receipt]:
        waiting, total, receipts = deque(parts), sum(map(len, parts)), list[Receipt]()
        losses: Counter[int] = Counter()
        shown_share = 0.0
        while waiting or self._busy:
            workers = self.wait_for_workers(job.stage(shown_share, 1.0))
            for address, (numbers, future) in list(self._busy.items()):
                if future.done() or address not in workers:
                    del self._busy[address]
                    if receipt := self._outcome(numbers, future):
                        receipts.append(receipt)
                        self._drawing.close_cache(numbers, [*waiting, *(each for each, _ in self._busy.values())])
                    else:
                        self._sent.pop(address, None)
                        waiting.appendleft(numbers)
                        _count_loss(losses, numbers)
            for address in workers.keys() - self._busy.keys():
                if waiting and self._start(address, workers[address], waiting[0]):
                    waiting.popleft()
            done = sum(len(each.numbers) for each in receipts) + sum(map(self._drawn, self._busy.values()))
            shown_share = max(shown_share, done / total)
            self._pause()
        return receipts

    def stop(self) -> None:
        """End the batches under way, and give their workers a moment to leave the store."""
        self._token.unlink(missing_ok=True)
        futures, deadline = [future for _, future in self._busy.values()], time.monotonic() + 1
        while time.monotonic() < deadline and not all(future.done() for future in futures):
            time.sleep(_PERIOD)
        for future in (*futures, *self._sent.values()):
            future.release()

    def _workers(self) -> dict[str, dict[str, Any]]:
        def described(dask_scheduler: Any) -> dict[str, dict[str, Any]]:
            workers = dask_scheduler.workers.items()
            return {name: {"nthreads": each.nthreads, "memory_limit": each.memory_limit} for name, each in workers}

        with suppress(*_GONE, RuntimeError):
            if self._client.status == "running":
                return dict(self._client.run_on_scheduler(described))
        raise InputError("The scheduler has gone; start it and run again, which goes on from the finished batches.")

    def _start(self, address: str, worker: dict[str, Any], numbers: np.ndarray) -> bool:
        """Give a worker a batch, unless it has just left."""
        inspect, task = _by_value()
        with suppress(*_GONE):
            if address not in self._sent:
                found = self._client.run(inspect, str(self._token), workers=[address])
                self._check(address, *found[address])
                self._sent[address] = self._client.scatter(self.payload, [address], hash=False, timeout=1)
            order = pickle.dumps((numbers, self.threads_of(worker), self._token))
            future = self._client.submit(task, self._sent[address], order, workers=[address], pure=False)
            self._busy[address] = numbers, future
            return True
        # One that has started again at the same address has lost its copy.
        self._sent.pop(address, None)
        self._unreached[address] += 1
        if self._unreached[address] >= _MOST_LOST:
            raise InputError(f"The worker at {address} does not answer; stop it or mend its network, and run again.")
        return False

    def _check(self, address: str, version: str, sees: bool) -> None:
        if version != __version__:
            has = f"Orecast {version}" if version else "no Orecast"
            raise InputError(f"The worker at {address} has {has}; install Orecast {__version__} on every worker.")
        if not sees:
            raise InputError(
                f"The worker at {address} cannot see the store {shown(self._drawing.store.path)}; put it in a folder "
                "that all workers share under the same path."
            )

    def _outcome(self, numbers: np.ndarray, future: Any) -> Receipt | None:
        """A batch's receipt, or None if it was lost. It is read from the store, as a dead worker is slow to fail."""
        from distributed import KilledWorker

        if future.status == "error" and not isinstance(error := future.exception(), KilledWorker | CancelledError):
            raise error
        future.cancel()
        return self._drawing.store.receipt(numbers)

    def _drawn(self, busy: tuple[np.ndarray, Any]) -> float:
        with suppress(OSError, ValueError):
            return len(busy[0]) * float(progress_file(self._token, busy[0]).read_text())
        return 0.0

    def _pause(self) -> None:
        """Wait a moment, or until a batch ends."""
        deadline = time.monotonic() + 4 * _PERIOD
        while time.monotonic() < deadline and not any(future.done() for _, future in self._busy.values()):
            time.sleep(_PERIOD / 5)


def _count_loss(losses: Counter[int], numbers: np.ndarray) -> None:
    losses[numbers[0]] += 1
    if losses[numbers[0]] >= _MOST_LOST:
        raise InputError(
            f"{_MOST_LOST} workers were lost on one batch, most likely for want of memory; lower the parameter "
            "memory and run again, which goes on from the finished batches."
        )


def _by_value() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Two inner functions. Dask pickles these by value, so they load on a scheduler or worker without Orecast."""

    def inspect(token: str) -> tuple[str, bool]:
        try:
            from orecast.version import __version__ as version
        except ImportError:
            version = ""
        return version, Path(token).exists()

    def orecast_batch(drawing: bytes, order: bytes) -> None:
        from orecast.runs.worker import draw_batch

        draw_batch(drawing, *pickle.loads(order))  # nosec: sent by the client, like the task itself

    return inspect, orecast_batch
