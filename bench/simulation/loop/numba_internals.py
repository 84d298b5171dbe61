"""A quicker compile and step, by numba's internals. No other module may use them.

numba links and optimises every function that an entry point calls and makes machine code of it, and
then does all that again in each caller up the tree. Kernels only ever run inside an entry point, so
all but the last round is wasted: here it is done once, for the whole.
"""

from collections.abc import Callable
from functools import reduce
from itertools import count
from logging import getLogger
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba.core import typed_passes as typed
from numba.core import untyped_passes as untyped
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager

from bench.simulation.loop.announcing import announce_kernels
from bench.simulation.loop.machine_code import ENTRY, target_machine
from plant.kernel import RARE


class _Lean(CompilerBase):
    """Only those of numba's passes that the kernels' subset of Python needs."""

    def define_pipelines(self) -> list[Any]:
        passes = PassManager("lean")
        for needed in (
            untyped.TranslateByteCode, untyped.FixupArgs, untyped.IRProcessing,
            untyped.GenericRewrites, untyped.ReconstructSSA, typed.NopythonTypeInference,
            typed.PreLowerStripPhis, typed.IRLegalization, typed.NativeLowering,
            typed.NoPythonBackend,
        ):  # fmt: skip
            passes.add_pass(needed)
        passes.finalize()
        return [passes]


class _Part(JITCodeLibrary):
    """Holds a function's code until it is linked, and never runs by itself."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        whole, *callees = map(JITCodeLibrary._get_module_for_linking, reversed(_reached(self, {})))
        whole = whole.clone()
        for callee in callees:  # callers first: a function that nothing calls yet is dropped
            whole.link_in(callee, preserve=True)
        return whole

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> "_Part":
        return self  # numba asks only in order to call set_env

    def set_env(self, name: str, environment: Any) -> None:
        pass


def _reached(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Each library after all that it calls."""
    if library not in found:
        for callee in library._linking_libraries:
            _reached(callee, found)
        found[library] = None
    return found


def object_code(function: Callable[..., int], arguments: tuple[Any, ...], unroll: bool) -> bytes:
    """The function for arguments like these, named `ENTRY`."""
    announce_kernels(pipeline_class=_Lean)
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(function, error_model="numpy", _nrt=False, **wrappers)
    codegen, done, show = dispatcher.targetctx.codegen(), count(1), getLogger(__name__).debug

    def create_library(name: str) -> Any:
        show("Step 1 of 3: translating function %d", next(done))
        return _Part(codegen, name)

    with global_compiler_lock:
        codegen.create_library = create_library
        try:
            result = dispatcher._compiler.compile(tuple(map(numba.typeof, arguments)), numba.int64)
        finally:
            del codegen.create_library
        show("Step 2 of 3: optimising the whole")
        module = result.library._get_module_for_linking()
        module.link_in(_entry(result.fndesc.llvm_func_name, arguments[:-1]))
        _mark_for_inlining(module)
        # A step's loops run over a handful of parts. Unless their number is a constant, the checks
        # that lead into an unrolled or a vector loop cost more than it saves.
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = tuning.slp_vectorization = unroll
        tuning.loop_vectorization = tuning.loop_interleaving = False
        machine = target_machine()
        builder = llvm.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)
        show("Step 3 of 3: making machine code")
        code = bytes(machine.emit_object(module))
    show("")
    return code


def _entry(name: str, arrays: tuple[Any, ...]) -> Any:
    """Takes the arrays as Python objects, and reads them as numpy's C interface lays them out.
    numba's function wants where its result and an exception go, and then each array's fields."""
    word, pointer, module = ir.IntType(64), ir.PointerType(), ir.Module()
    entry = ir.Function(module, ir.FunctionType(word, [pointer] * len(arrays) + [word]), ENTRY)
    code = ir.IRBuilder(entry.append_basic_block())

    def read(base: Any, index: int, kind: Any) -> Any:
        return code.load(code.gep(base, [word(index)], source_etype=word), typ=kind)

    head, fields = object.__basicsize__ // 8, [code.alloca(word), code.alloca(pointer)]
    for given, like in zip(entry.args, arrays, strict=False):
        data, shape, strides = (read(given, head + at, pointer) for at in (0, 2, 3))
        sizes = [read(of, axis, word) for of in (shape, strides) for axis in range(like.ndim)]
        size = reduce(code.mul, sizes[: like.ndim])
        fields += [pointer(None), pointer(None), size, word(like.itemsize), data, *sizes]
    fields.append(entry.args[-1])
    prototype = ir.FunctionType(ir.IntType(32), [field.type for field in fields])
    code.call(ir.Function(module, prototype, name), fields)
    code.ret(code.load(fields[0]))
    return llvm.parse_assembly(str(module))


def _mark_for_inlining(module: Any) -> None:
    mangled = [f"{len(name)}{name}B" for name in RARE]
    for function in module.functions:
        if function.name != ENTRY and not function.is_declaration:
            function.linkage = "internal"
            apart = any(name in function.name for name in mangled)
            apart = apart or b"noinline" in b" ".join(function.attributes)
            function.add_function_attribute("noinline" if apart else "alwaysinline")
    for variable in module.global_variables:  # numba's records of functions, which nothing reads
        if not variable.is_declaration:
            variable.linkage = "internal"
