"""The checksums that a mapping can name, as kernels."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from plant.kernel import kernel

Bytes = NDArray[np.uint8]


class Algorithm(IntEnum):
    J1939_TSC1 = 0
    J1939_XBR = 1
    XOR4 = 2
    AUTOSAR_P11 = 3
    CRC8_J1850 = 4
    CRC8_H2F = 5
    XOR = 6
    SUM = 7
    TOYOTA = 8
    AUTOSAR_P5 = 9
    CRC16_CCITT = 10
    CRC16_XMODEM = 11

    @property
    def bits(self) -> int:
        return 4 if self <= Algorithm.XOR4 else 8 if self <= Algorithm.TOYOTA else 16


CHECKSUMS = {each.name.lower().replace("_", "-"): each for each in Algorithm}


class Checksum:
    """It covers the rest of its frame. One of half a byte counts there as zeros."""

    algorithm: int
    data_id: int  # -1 for the frame's own id
    at: int  # the first byte that it lies in
    end: int  # the byte after the last that it fills; `at` if it fills only half of one
    kept: int  # the bits of byte `at` that it covers


def _crc_table(polynomial: int) -> NDArray[np.int64]:
    """A CRC of 8 bits is computed in the upper half of 16, so that one routine serves both."""
    crc = np.arange(256) << 8
    for _ in range(8):
        crc = (crc << 1 ^ (crc >> 15) * polynomial) & 0xFFFF
    return crc


_CRC_1D, _CRC_2F, _CRC_1021 = _crc_table(0x1D00), _crc_table(0x2F00), _crc_table(0x1021)


@kernel
def checksum_of(checksum: Checksum, can_id: int, data: Bytes, length: int) -> int:
    algorithm, data_id = checksum.algorithm, can_id if checksum.data_id < 0 else checksum.data_id
    low, high = data_id & 0xFF, data_id >> 8 & 0xFF
    if algorithm == Algorithm.AUTOSAR_P11.value:
        return _crc(_CRC_1D, _with_id(_CRC_1D, 0, low, high), checksum, data, length) >> 8
    if algorithm == Algorithm.CRC8_J1850.value:
        return _crc(_CRC_1D, 0xFF00, checksum, data, length) >> 8 ^ 0xFF
    if algorithm == Algorithm.CRC8_H2F.value:
        return _crc(_CRC_2F, 0xFF00, checksum, data, length) >> 8 ^ 0xFF
    if algorithm == Algorithm.AUTOSAR_P5.value:
        return _with_id(_CRC_1021, _crc(_CRC_1021, 0xFFFF, checksum, data, length), low, high)
    if algorithm == Algorithm.CRC16_CCITT.value:
        return _crc(_CRC_1021, 0xFFFF, checksum, data, length)
    if algorithm == Algorithm.CRC16_XMODEM.value:
        return _crc(_CRC_1021, 0, checksum, data, length)
    total, parity = 0, 0
    for index in range(length):
        if not checksum.at <= index < checksum.end:
            byte = int(data[index]) & (checksum.kept if index == checksum.at else 0xFF)
            total, parity = total + byte, parity ^ byte
    if algorithm == Algorithm.XOR4.value:
        return (parity >> 4 ^ parity) & 15
    if algorithm == Algorithm.XOR.value:
        return parity
    if algorithm == Algorithm.SUM.value:
        return total & 0xFF
    total += low + high + (data_id >> 16 & 0xFF) + (data_id >> 24)
    if algorithm == Algorithm.J1939_TSC1.value:
        return ((total >> 6 & 3) + (total >> 3) + total) & 7
    if algorithm == Algorithm.J1939_XBR.value:
        return ((total >> 4) + total) & 15
    return (total + length) & 0xFF  # Toyota's


@kernel
def _crc(table: NDArray[np.int64], crc: int, checksum: Checksum, data: Bytes, length: int) -> int:
    for index in range(length):
        if not checksum.at <= index < checksum.end:
            crc = _with_byte(table, crc, int(data[index]))
    return crc


@kernel
def _with_id(table: NDArray[np.int64], crc: int, low: int, high: int) -> int:
    return _with_byte(table, _with_byte(table, crc, low), high)


@kernel
def _with_byte(table: NDArray[np.int64], crc: int, byte: int) -> int:
    return (crc << 8 & 0xFFFF) ^ int(table[(crc >> 8 ^ byte) & 0xFF])
