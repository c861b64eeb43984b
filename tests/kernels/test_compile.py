import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import event

from simulator.arrays import frozen
from simulator.kernels import compile as compiling
from simulator.kernels.compile import cache_directory, kernel


def quotient(values, divisor):
    return values[0, 0] / divisor


def fresh():
    return kernel("grid, f8 -> f8")(quotient)


def compilations(action):
    with event.install_recorder("numba:compile") as recorder:
        action()
    return sum(each.is_start and each.data["dispatcher"].py_func is quotient for _, each in recorder.buffer)


def use(function=None):
    assert (function or fresh())(np.ones((1, 1)), 4.0) == 0.25


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("DIHEDGE_CACHE", str(tmp_path / "cache"))


def test_one_compilation_serves_writable_and_read_only_grids_and_nothing_else():
    assert compilations(fresh) == 0
    function = fresh()
    assert compilations(lambda: use(function)) == 1
    assert compilations(lambda: function(frozen(np.ones((2, 2))), 1)) == 0
    assert function(np.ones((1, 1)), 0.0) == np.inf
    for wrong in (np.ones(2), np.ones((2, 2), int), np.ones((2, 4))[:, ::2]):
        with pytest.raises(TypeError):
            function(wrong, 1.0)


def test_threads_compile_once(monkeypatch):
    calls, original = [], compiling._compile

    def slow(*arguments):
        calls.append(arguments)
        time.sleep(0.05)
        return original(*arguments)

    monkeypatch.setattr(compiling, "_compile", slow)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(use, [fresh()] * 4))
    assert len(calls) == 1


def test_the_cache_is_used_and_is_ours_alone(tmp_path):
    before = numba.config.CACHE_DIR
    assert [compilations(use), compilations(use)] == [1, 0]
    assert list((tmp_path / "cache").rglob("*.nbc"))
    assert before == numba.config.CACHE_DIR


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_rebuilt(suffix):
    use()
    (path,) = cache_directory().rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:20])
    assert [compilations(use), compilations(use)] == [1, 0]


def test_runs_where_nothing_is_writable(tmp_path):
    (tmp_path / "cache").write_text("a file, so no folder can be made here")
    assert [compilations(use), compilations(use)] == [1, 1]


def test_a_change_to_any_kernel_source_changes_the_hash(tmp_path, monkeypatch):
    copy = shutil.copytree(Path(compiling.__file__).parent, tmp_path / "kernels")
    monkeypatch.setattr(compiling, "__file__", str(copy / "compile.py"))
    before = compiling._hash_sources()
    with (copy / "elementary.py").open("a") as source:
        source.write("\n")
    assert compiling._hash_sources() != before


def test_an_unknown_type_is_named():
    with pytest.raises(ValueError, match="gird"):
        kernel("gird -> void")


def test_sums_keep_their_order():
    @kernel("vector -> f8")
    def total(values):
        result = 0.0
        for i in range(len(values)):
            result += values[i]
        return result

    values = np.random.default_rng(9).normal(size=1000)
    assert total(values) == np.cumsum(values)[-1]
