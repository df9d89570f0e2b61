"""Batches of runs on a Dask cluster."""

from __future__ import annotations

import functools
import itertools
import pickle
import time
from collections.abc import Generator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distributed import Client

# Enough batches keep all threads busy to the end and make a lost worker cheap. The bounds are for a
# cluster that is still growing, and for a scheduler that spends about a millisecond on each task.
BATCHES_PER_THREAD = 8
FEWEST_BATCHES = 64
MOST_RUNS_PER_BATCH = 10_000


def batches(
    client: Client,
    sweep: object,
    method: str,
    arguments: tuple[object, ...],
    runs: range,
    size: int | None,
    timeout: float | None = None,
) -> Generator[Any, None, None]:
    """What `method` of the sweep's native plan gives for each batch of `runs`, in order.

    A batch is fetched as soon as it is finished, so a worker that dies takes no finished work with
    it. Only so many are ahead of the oldest, which bounds the memory. The batches end early once
    `timeout` has passed.
    """
    from distributed import wait

    # The scheduler unpickles every task. A local function is pickled as its code, and the sweep is
    # plain bytes, so the scheduler needs nothing of this package.
    def run_batch(bounds: tuple[int, int], pickled: bytes) -> Any:
        from saltus._cluster import plan_of

        return getattr(plan_of(pickled), method)(*bounds, *arguments)

    def window() -> int:
        return max(FEWEST_BATCHES, BATCHES_PER_THREAD * sum(client.nthreads().values()))

    deadline = None if timeout is None else time.monotonic() + timeout
    size = size or max(1, min(-(-len(runs) // window()), MOST_RUNS_PER_BATCH))
    starts = iter(range(runs.start, runs.stop, size))
    # As the result of a task, the sweep goes once to each worker. Unlike scattered data, it is made
    # again if the only worker that has it dies.
    shipped = client.submit(bytes, pickle.dumps(sweep), pure=False)
    pending: dict[Any, int] = {}
    finished: dict[int, Any] = {}
    oldest = runs.start
    try:
        while oldest < runs.stop:
            for first in itertools.islice(starts, max(0, window() - len(pending) - len(finished))):
                bounds = (first, min(first + size, runs.stop))
                task = client.submit(run_batch, bounds, shipped, pure=False, priority=-first)
                pending[task] = first
            left = None if deadline is None else deadline - time.monotonic()
            if left is not None and left <= 0:
                return
            try:
                done = list(wait(list(pending), left, return_when="FIRST_COMPLETED").done)
            except TimeoutError:
                return
            for task, batch in zip(done, client.gather(done), strict=True):
                finished[pending.pop(task)] = batch
                task.release()
            while oldest in finished:
                yield finished.pop(oldest)
                oldest += size
    finally:
        client.cancel([*pending, shipped])


@functools.lru_cache(maxsize=4)
def plan_of(pickled: bytes) -> Any:
    """The native plan of a sweep, which a worker lays out only once."""
    return pickle.loads(pickled)._plan
