"""All that builds on numba's private classes: a cache in our own folder, and a pipeline that interleaves loops.

Left alone, LLVM takes one vector at a time in a long loop, and the processor waits on each step of its polynomials.
Interleaving changes the order of independent lanes only, never a result.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir as llvm
from numba.core import caching, compiler, compiler_machinery, ir, lowering, runtime, typed_passes

_VECTORS = 4


def cached_dispatcher(function: Callable[..., Any], flags: dict[str, Any], folder: Path) -> Any:
    class Locator(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):
        def __init__(self, function: Callable[..., Any], source: str) -> None:
            self._py_file, self._lineno = source, function.__code__.co_firstlineno

        def get_cache_path(self) -> str:
            return str(folder)

    class Format(caching.CompileResultCacheImpl):
        _locator_classes = (Locator,)

    class Cache(_ForgivingCache):
        _impl_class = Format

    dispatcher = numba.njit(pipeline_class=InterleavingCompiler, **flags)(function)
    # Numba raises RuntimeError when the folder is not writable or the function has no source file.
    with contextlib.suppress(OSError, RuntimeError):
        dispatcher._cache = Cache(function)
    return dispatcher


class _CheckedFile(caching.IndexDataCacheFile):
    """Machine code that was damaged inside a valid pickle would crash the process, so a checksum follows it."""

    def _dump(self, kept: Any) -> bytes:
        content = super()._dump(kept)
        return content + hashlib.sha256(content).digest()

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        if hashlib.sha256(content[:-32]).digest() != content[-32:]:
            raise ValueError("the cached kernel is damaged")
        return pickle.loads(content)


class _ForgivingCache(caching.FunctionCache):
    """A damaged file or a full disk costs a compilation, never a run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFile

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own first imports all that it needs to compile, and SciPy: a third of a second.
        runtime.rtsys.initialize(context)
        load = self._load_overload  # outside the `try`, so that a changed numba is not taken for a damaged file
        try:
            return load(signature, context)
        except Exception:  # unpickling a damaged file can raise almost anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)


class _Lower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        # LLVM leaves AVX-512 half unused unless asked. llvmlite's own `add` refuses an attribute with a value.
        set.add(self.function.attributes, '"prefer-vector-width"="512"')

    def lower_inst(self, instruction: Any) -> None:
        super().lower_inst(instruction)
        if isinstance(instruction, ir.Jump) and any(self.blocks[instruction.target].find_exprs("iternext")):
            hint = self.module.add_metadata(["llvm.loop.interleave.count", llvm.IntType(32)(_VECTORS)])
            # LLVM recognises a loop's hints by a node whose first operand is the node itself.
            loop = llvm.MDValue(self.module, [], name=str(len(self.module.metadata)))
            loop.operands = (loop, hint)
            self.builder.block.terminator.set_metadata("llvm.loop", loop)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "dihedge_interleaved_lowering"
    lowering_class = _Lower


class InterleavingCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, label) for step, label in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
