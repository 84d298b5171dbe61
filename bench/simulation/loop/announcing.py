"""Making the kernels known to numba. Only a compile imports this."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable

from bench.simulation.loop.controller_port import call_tick
from firmware_model import integers
from plant import kernel


def announce_kernels(**options: Any) -> None:
    declare = register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)
    for waiting in (kernel.UNANNOUNCED, integers.UNANNOUNCED):
        while waiting:
            declare(waiting.pop())


@intrinsic
def _by_address(
    typing_context: Any, address: Any, state: Any, received: Any, count: Any, sent: Any
) -> tuple[Any, Callable[..., Any]]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, int32 = ir.IntType(8).as_pointer(), ir.IntType(32)
        prototype = ir.FunctionType(int32, [pointer, pointer, int32, pointer])
        function = builder.inttoptr(values[0], prototype.as_pointer())
        own, inbox, outbox = (builder.inttoptr(values[index], pointer) for index in (1, 2, 4))
        return builder.call(function, [own, inbox, builder.trunc(values[3], int32), outbox])

    return types.int32(address, state, received, count, sent), generate


overload(call_tick, strict=False)(lambda *_: lambda *arguments: _by_address(*arguments))
