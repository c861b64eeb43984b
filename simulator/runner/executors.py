"""Running a job's chunks: here, on threads, in processes or on a cluster. Results always come back in order."""

import signal
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from simulator.errors import InputError
from simulator.runner.chunk import ChunkResult, run_chunk
from simulator.runner.interrupts import interruptible
from simulator.runner.job import Job
from simulator.runner.packing import pack_job, unpack_job
from simulator.spec.user_code import Stop

Progress = Callable[[float], None]
"""Takes the share of the whole job that has just been done."""

_SECONDS_WORTH_A_PROCESS = 2.5  # to start it, and load the libraries and kernels there
_CHUNKS_AHEAD_A_WORKER = 4

_Future = TypeVar("_Future")


def available_cores() -> int:
    """Count the cores that this process may use, which a container's CPU quota can limit."""
    import loky

    return loky.cpu_count()


def _share(job: Job, index: int) -> float:
    return job.chunks[index].seconds / job.seconds


def _seconds_saved(job: Job, indices: Sequence[int], workers: int) -> float:
    """Estimate how much sooner several workers would finish these chunks than one."""
    return sum(job.chunks[index].seconds for index in indices) * (1 - 1 / workers)


def execute(
    job: Job,
    workers: int,
    progress: Progress,
    observers: Sequence[object] = (),
    *,
    indices: Sequence[int] | None = None,
    scheduler: str | None = None,
) -> Generator[ChunkResult, None, None]:
    """The results of the chunks at `indices` (all, by default), in that order.

    `scheduler` is the address of a Dask cluster, or "local" to start one of `workers` processes.
    A user's observers see the chunks one after another, so they need no locks.
    """
    indices = range(len(job.chunks)) if indices is None else indices
    if observers and scheduler is not None:
        raise InputError("observers cannot watch a run on a cluster; leave out the observers or the scheduler")
    workers = 1 if observers else min(workers, len(indices))
    stop = threading.Event()

    def run_here(index: int) -> ChunkResult:
        def tick(share: float) -> None:
            if stop.is_set():
                raise Stop  # another chunk has failed, or the user has interrupted the run
            progress(share * _share(job, index))

        with interruptible():
            return run_chunk(job, index, observers, tick)

    if scheduler is not None and indices:
        yield from _on_cluster(job, workers, progress, indices, scheduler)
    elif workers > 1 and any(chunk.paths for chunk in job.chunks):
        with ThreadPoolExecutor(workers, thread_name_prefix="dihedge") as pool:
            try:
                for future in _ahead(lambda index: pool.submit(run_here, index), indices, workers):
                    yield future.result()
            finally:
                stop.set()
                pool.shutdown(cancel_futures=True)
    elif workers > 1 and _seconds_saved(job, indices, workers) > _SECONDS_WORTH_A_PROCESS:
        # History has too few lanes for its kernels to outweigh Python's own work, which threads cannot share.
        yield from _in_processes(job, workers, progress, indices)
    else:
        yield from map(run_here, indices)


def _ahead(submit: Callable[[int], _Future], indices: Sequence[int], workers: int) -> Iterator[_Future]:
    """Futures in order, with only a few submitted beyond the one awaited, so finished results cannot pile up."""
    pending: deque[_Future] = deque()
    for index in indices:
        pending.append(submit(index))
        if len(pending) >= workers * _CHUNKS_AHEAD_A_WORKER:
            yield pending.popleft()
    while pending:
        yield pending.popleft()


def _on_cluster(
    job: Job, workers: int, progress: Progress, indices: Sequence[int], scheduler: str
) -> Iterator[ChunkResult]:
    from simulator.runner.cluster import open_cluster

    with open_cluster(scheduler, job, workers) as cluster:
        for index, future in zip(indices, _ahead(cluster.submit, indices, cluster.threads), strict=True):
            result = cluster.result(future)
            progress(_share(job, index))
            yield result


def _in_processes(job: Job, workers: int, progress: Progress, indices: Sequence[int]) -> Iterator[ChunkResult]:
    import loky

    # Through a file: were the job sent at start-up, a worker that died early would leave us blocked on its pipe.
    with tempfile.TemporaryDirectory(prefix="dihedge-") as folder:
        file = Path(folder, "job")
        file.write_bytes(pack_job(job))
        # The parent handles Ctrl-C, and ends its workers.
        pool = loky.ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
        try:
            futures = _ahead(partial(pool.submit, _run_from_file, file), indices, workers)
            for index, future in zip(indices, futures, strict=True):
                result = future.result()
                progress(_share(job, index))
                yield result
        except loky.BrokenProcessPool as error:
            raise InputError(
                "a worker process died, perhaps for want of memory or in a class of your own; "
                "run again with fewer threads (with one, no process is started)"
            ) from error
        finally:
            pool.shutdown(kill_workers=True)


@cache
def _read_job(file: Path) -> Job:
    return unpack_job(file.read_bytes())


def _run_from_file(file: Path, index: int) -> ChunkResult:
    return run_chunk(_read_job(file), index)
