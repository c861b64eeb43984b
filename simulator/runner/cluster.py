"""Running chunks on a Dask cluster, which is sent everything that it needs."""

import hashlib
import platform
import threading
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from typing import Any

from simulator.errors import InputError
from simulator.runner.chunk import ChunkResult, run_chunk
from simulator.runner.job import Job
from simulator.runner.packing import pack_job, unpack_job
from simulator.runner.provenance import source_hashes, versions

LOCAL = "local"

_LOOPBACK = "127.0.0.1"  # always stated: left to itself, Dask listens on every interface
_SECONDS_TO_CONNECT = 5.0
_SECONDS_WITHOUT_WORKERS = 10.0
_SECONDS_A_POLL = 0.25
_SAME_INSTALL = "install the same dihedge and libraries on the scheduler and every worker, and restart them"
_IGNORE_INTERRUPTS = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"  # the parent handles Ctrl-C
_LOCAL_SETTINGS = {
    "distributed.worker.multiprocessing-method": "loky",  # "spawn" would run the user's script again in each worker
    "distributed.nanny.pre-spawn-environ": {},  # Dask would leave its thread limits in the user's environment
}

_unpacking = threading.Lock()


class Cluster:
    """A connection to a cluster that holds one job."""

    def __init__(self, client: Any, name: str, job: Job) -> None:
        self._client, self._name = client, name
        self._await_workers()
        self._check_workers()
        self.threads = sum(client.nthreads().values()) or 1
        self._key = f"dihedge-{uuid.uuid4().hex}"
        # A task rather than scattered data, so the scheduler can supply it again after any worker dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._packed = client.submit(bytes, pack_job(job), key=self._key)

    def submit(self, index: int) -> Any:
        return self._client.submit(
            _run_on_worker, self._packed, _environment(), index, key=(f"{self._key}-chunk", index)
        )

    def result(self, future: Any) -> ChunkResult:
        from distributed import KilledWorker

        with _connected(self._name):
            while not future.done():
                try:
                    future.exception(timeout=_SECONDS_A_POLL)
                except TimeoutError:
                    self._await_workers()
            error = future.exception()
            if error is None:
                return future.result()
        if isinstance(error, KilledWorker):
            raise InputError(
                f"scheduler {self._name}: several workers died on the same chunk; "
                "give them more memory, and see their logs"
            )
        raise error

    def _await_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_SECONDS_WITHOUT_WORKERS)
        except TimeoutError:
            remedy = "they died, so try fewer threads" if self._name == LOCAL else "start some with `dask worker`"
            raise InputError(f"scheduler {self._name} has no workers; {remedy}") from None

    def _check_workers(self) -> None:
        try:
            environments = self._client.run(_environment, on_error="return")
        except (ImportError, AttributeError) as error:
            raise InputError(f"scheduler {self._name} cannot load this dihedge ({error}); {_SAME_INSTALL}") from None
        for worker, theirs in environments.items():
            if isinstance(theirs, OSError):
                continue  # it has just left
            if isinstance(theirs, BaseException):
                raise InputError(f"worker {worker} cannot load this dihedge ({theirs}); {_SAME_INSTALL}")
            _require_same(_environment(), theirs, f"worker {worker}")


@contextmanager
def open_cluster(scheduler: str, job: Job, workers: int) -> Iterator[Cluster]:
    """`workers` is the size of a local cluster; any other is used whole."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask; from the checkout, run: pip install ".[cluster]"') from None
    if not scheduler.strip():
        raise InputError(f'the scheduler is empty; give an address such as tcp://HOST:8786, or "{LOCAL}"')
    with ExitStack() as stack:
        address = stack.enter_context(_local_cluster(workers)) if scheduler == LOCAL else scheduler
        try:
            client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach scheduler {scheduler} ({error}); check that it is running, "
                f'and give its address as tcp://HOST:PORT, or "{LOCAL}"'
            ) from None
        stack.callback(client.close)
        with _connected(scheduler):
            cluster = Cluster(client, scheduler, job)
        yield cluster


@contextmanager
def _connected(scheduler: str) -> Iterator[None]:
    try:
        yield
    except (OSError, CancelledError):
        raise InputError(f"the connection to scheduler {scheduler} was lost; restart it, and run again") from None


@contextmanager
def _local_cluster(workers: int) -> Iterator[str]:
    """Start a cluster of single-threaded worker processes on this machine, and yield its address."""
    import dask
    import loky  # noqa: F401 (it registers its start method)
    from distributed import LocalCluster

    with dask.config.set(_LOCAL_SETTINGS):
        try:
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=0,
                host=_LOOPBACK,
                preload=[_IGNORE_INTERRUPTS],
                dashboard_address=None,
                silence_logs="CRITICAL",
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            )
        except (OSError, RuntimeError) as error:
            raise InputError(f"the local cluster did not start ({error}); run without a scheduler") from None
        with cluster:
            yield cluster.scheduler_address


@cache
def _environment() -> dict[str, str]:
    """Describe what must be the same on every machine for the results to be."""
    installed = versions("pydantic")
    installed["python"] = installed["python"].rpartition(".")[0]  # patch releases compute alike
    return installed | {"code": hashlib.sha256(repr(source_hashes()).encode()).hexdigest()[:12]}


def _require_same(ours: dict[str, str], theirs: dict[str, str], who: str) -> None:
    others = [f"{name} {theirs.get(name)} instead of {ours[name]}" for name in ours if theirs.get(name) != ours[name]]
    if others:
        raise InputError(f"{who} has {', '.join(others)}; {_SAME_INSTALL}")


_unpacked = lru_cache(maxsize=2)(unpack_job)


def _run_on_worker(packed: bytes, environment: dict[str, str], index: int) -> ChunkResult:
    _require_same(environment, _environment(), f"a worker on {platform.node()}")  # it may have joined mid-run
    with _unpacking:
        job = _unpacked(packed)
    return run_chunk(job, index)
