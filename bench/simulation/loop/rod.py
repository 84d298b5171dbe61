"""A value that arrives in frames but stands for something continuous."""

from plant.kernel import kernel


class Glide:
    """Moves in a straight line to each new value, arriving as the next is due. It never overshoots,
    and runs one period late."""

    value: float
    target: float
    stride: float
    strides: int


@kernel
def aim(glide: Glide, target: float, period_steps: int) -> None:
    glide.target, glide.strides = target, period_steps
    glide.stride = (target - glide.value) / period_steps


@kernel
def glide_on(glide: Glide) -> float:
    """Advance by a step, and return the value at its middle."""
    if glide.strides == 0:
        return glide.value
    before = glide.value
    glide.strides -= 1
    glide.value = glide.target - glide.stride * glide.strides
    return 0.5 * (before + glide.value)
