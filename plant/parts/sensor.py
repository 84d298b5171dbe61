"""A sensor: delay, then seeded noise, then resolution. Its unit is that of the value it watches."""

import math
from typing import Annotated

from plant.kernel import Floats, Index, kernel
from plant.noise import bell

HISTORY = 512  # steps; a power of two


class SensorState:
    delay_steps: int
    ring_mask: Index  # the smallest power of two that is over the delay, less one
    resolution: float
    noise: float  # standard deviation
    stream: int
    # Condition: all 0 when healthy.
    stuck: bool
    lost: bool
    offset: float
    added_noise: float
    samples: int
    reading: float
    history: Annotated[Floats, HISTORY]


@kernel
def watch(sensor: SensorState, tick: int, value: float) -> None:
    """Call at every step."""
    sensor.history[tick & sensor.ring_mask] = value


@kernel
def sample(sensor: SensorState, tick: int) -> float:
    """The reading; infinite if the sensor is lost."""
    sensor.samples += 1
    if sensor.lost:
        return math.inf
    if sensor.stuck and sensor.samples > 1:
        return sensor.reading
    value = sensor.history[max(tick - sensor.delay_steps, 0) & sensor.ring_mask] + sensor.offset
    noise = sensor.noise + sensor.added_noise
    if noise > 0.0:
        value += noise * bell(sensor.stream, sensor.samples)
    if sensor.resolution > 0.0:
        value = math.floor(value / sensor.resolution + 0.5) * sensor.resolution
    sensor.reading = value
    return value
