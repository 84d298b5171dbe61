"""Optimising an entry point once, as a whole.

numba optimises every function that an entry point calls and makes machine code of it, and then does
both again in each caller up the tree. Kernels only ever run inside an entry point, so all but the
last round is wasted.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock


class _Callee(JITCodeLibrary):
    """Holds a function's code for its callers to link, and never runs by itself."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> "_Callee":
        return self  # numba asks only in order to call set_env

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Whole(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # With no callers outside, a function that is called once is always worth inlining.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()


@contextmanager
def as_one_program(codegen: Any, entry_name: str) -> Iterator[None]:
    def create_library(name: str) -> Any:
        return (_Whole if name == entry_name else _Callee)(codegen, name)

    with global_compiler_lock:
        codegen.create_library = create_library
        try:
            yield
        finally:
            del codegen.create_library
