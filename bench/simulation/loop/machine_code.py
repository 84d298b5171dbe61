"""Calling a compiled entry point without numba, whose import takes longer than most runs."""

import ctypes
import os
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite.binding as llvm

ENTRY = "entry"


@cache
def processor() -> tuple[str, str]:
    """The name and the features to compile for. numba's own settings choose another."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    placement = "static" if target.name.startswith("x86") else "default"  # as numba has it
    return target.create_target_machine(*processor(), 3, placement, "jitdefault", jit=True)


def load(code: bytes, arrays: int) -> Callable[..., int]:
    """The function takes so many arrays, and then an integer. It releases the GIL."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.py_object] * arrays, ctypes.c_int64)
    function = prototype(engine.get_function_address(ENTRY))
    function.engine = engine  # type: ignore[attr-defined]  # which owns the code
    return function
