"""Seeded noise with no state: a draw depends only on its stream and its sample number."""

import numpy as np

from plant.kernel import kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


@kernel
def random_bits(stream: int, sample: int) -> int:
    """60 random bits, by the SplitMix64 finaliser."""
    bits = (np.uint64(stream) * _SECOND + np.uint64(sample)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return int(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(4)))


@kernel
def uniform(stream: int, sample: int) -> float:
    return random_bits(stream, sample) / 2.0**60


@kernel
def bell(stream: int, sample: int) -> float:
    """Mean 0, deviation 1. The sum of four uniform draws, so it ends at 3.46 deviations."""
    bits = random_bits(stream, sample)
    total = (bits & 0x7FFF) + (bits >> 15 & 0x7FFF) + (bits >> 30 & 0x7FFF) + (bits >> 45)
    return (total - 65534) * (3.0**0.5 / 32768)
