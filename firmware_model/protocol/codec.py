"""Signals in and out of a payload. Firmware uses the raw forms, the bench the physical ones."""

import math

from firmware_model.integers import firmware, limit
from firmware_model.protocol.messages import Signal


@firmware
def pack_raw(signal: Signal, raw: int) -> int:
    """The signal's bits, to be ORed into a payload. A value out of range saturates."""
    return (int(limit(raw, signal.low, signal.high)) & ((1 << signal.length) - 1)) << signal.start


@firmware
def unpack_raw(signal: Signal, payload: int) -> int:
    bits = (payload >> signal.start) & ((1 << signal.length) - 1)
    return bits - (1 << signal.length) if bits > signal.high else bits


@firmware
def pack(signal: Signal, value: float) -> int:
    """Saturates. NaN and infinity give the largest raw value, which means "no value"."""
    raw = value / signal.scale
    if not raw < signal.high:
        return pack_raw(signal, signal.high)
    return pack_raw(signal, math.floor(max(raw, signal.low) + 0.5))


@firmware
def unpack(signal: Signal, payload: int) -> float:
    return unpack_raw(signal, payload) * signal.scale
