"""A job as bytes for another process, with all of the user's code that its numbers depend on."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from simulator.errors import InputError
from simulator.pricing.base import added_pricers
from simulator.runner.job import Job
from simulator.spec.user_code import load_module

_REMEDY = "run with one thread and no scheduler, or put it in a file that the scenario names"


def pack_job(job: Job) -> bytes:
    import cloudpickle

    try:
        pickled = cloudpickle.dumps(job)
    except Exception as error:  # whatever a user's object raises as it is pickled
        raise InputError(f"a class of yours cannot be sent to other processes ({error}); {_REMEDY}") from error
    # Each function goes apart: many are left from other scenarios, and one of those must not stop this one.
    pricers = []
    for method, instrument, function in added_pricers():
        with suppress(Exception):
            pricers.append([cloudpickle.dumps((method, instrument)), b""])
            pricers[-1][1] = cloudpickle.dumps(function)
    return pickle.dumps((dict(job.scenario.user_files), pickled, pricers, _coverage(job)))


def unpack_job(packed: bytes) -> Job:
    """A user's files are loaded first, so that the job finds their classes."""
    user_files, pickled, pricers, coverage = pickle.loads(packed)
    for path, source in user_files.items():
        load_module(path, source)
    job: Job = pickle.loads(pickled)
    for owners, function in pricers:
        with suppress(Exception):
            method, instrument = pickle.loads(owners)
            method._pricers[instrument] = _lost(instrument)
            method._pricers[instrument] = pickle.loads(function)
    for (name, kind, there), (*_, here) in zip(coverage, _coverage(job), strict=True):
        if here != there:
            raise InputError(f"method '{name}' does not cover {kind} alike in every process; {_REMEDY}")
    return job


def _coverage(job: Job) -> list[tuple[str, str, bool]]:
    return [
        (method.id, trade.kind, method.covers(trade.instrument))
        for case in job.cases
        for trade in {trade.instrument: trade for trade in case.scenario.trades}.values()
        for method in case.scenario.methods
    ]


def _lost(instrument: type) -> Callable[..., NoReturn]:
    def refuse(*_: Any) -> NoReturn:
        raise InputError(f"your function for {instrument.__name__} cannot be sent to other processes; {_REMEDY}")

    return refuse
