"""A number in a frame's bytes, as kernels: either byte order, signed or not, or a float."""

import struct

from bench.simulation.mapping.checksums import Bytes
from plant.kernel import in_c, kernel


class Bits:
    length: int  # 0 for a signal that the message does not have
    byte: int  # that holds the least significant bit
    shift: int  # of that bit in its byte
    stride: int  # to the next more significant byte: 1 if little-endian, else -1
    is_signed: bool
    is_float: bool


@kernel
def read_bits(bits: Bits, data: Bytes) -> int:
    """Signed, and so for all 64 bits too."""
    at, done = bits.byte, 8 - bits.shift
    word = int(data[at]) >> bits.shift
    while done < bits.length:
        at += bits.stride
        word, done = word | int(data[at]) << done, done + 8
    return _sign_extended(word, bits.length)


@kernel
def write_bits(bits: Bits, data: Bytes, word: int) -> None:
    at, shift, left = bits.byte, bits.shift, bits.length
    while left > 0:
        count = min(8 - shift, left)
        mask = (1 << count) - 1
        data[at] = int(data[at]) & ~(mask << shift) | (word & mask) << shift
        at, shift, left, word = at + bits.stride, 0, left - count, word >> count


@kernel
def read_number(bits: Bits, data: Bytes) -> float:
    word = read_bits(bits, data)
    if bits.is_float:
        return _float_of(word, bits.length)
    if word >= 0 or bits.is_signed:
        return float(word)
    return float(word & (1 << bits.length) - 1) if bits.length < 64 else word + 2.0**64


@kernel
def write_number(bits: Bits, data: Bytes, raw: float) -> None:
    """`raw` must be within the signal's range, and below 2^63."""
    write_bits(bits, data, _word_of(raw, bits.length) if bits.is_float else round(raw))


@in_c("return (int64_t)((uint64_t)word << (64 - length)) >> (64 - length);")
def _sign_extended(word: int, length: int) -> int:
    word &= (1 << length) - 1
    return word - (word >> length - 1 << length)


@in_c(
    "union { int32_t word; float number; } single = {(int32_t)word};\n"
    "union { int64_t word; double number; } twice = {word};\n"
    "return length == 32 ? single.number : twice.number;"
)
def _float_of(word: int, length: int) -> float:
    data = word.to_bytes(length // 8, "little", signed=True)
    return float(struct.unpack("<f" if length == 32 else "<d", data)[0])


@in_c(
    "union { float number; int32_t word; } single = {(float)number};\n"
    "union { double number; int64_t word; } twice = {number};\n"
    "return length == 32 ? single.word : twice.word;"
)
def _word_of(number: float, length: int) -> int:
    data = struct.pack("<f" if length == 32 else "<d", number)
    return int.from_bytes(data, "little", signed=True)
