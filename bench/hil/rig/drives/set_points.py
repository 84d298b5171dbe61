"""The handshake by which a CiA 402 drive in profile position mode takes each target."""

import math

NEW_SET_POINT, AT_ONCE = 0x10, 0x20  # in the control word
ACKNOWLEDGED = 0x1000  # in the status word
PATIENCE_S = 0.05


class SetPoints:
    """The drive takes the target as bit 4 rises. It acknowledges that, and then the bit's fall.

    The bit also changes if no answer comes, so that a drive that has fallen silent is still led
    to its safe state.
    """

    def __init__(self, cycle_s: float) -> None:
        self._most_cycles = math.ceil(PATIENCE_S / cycle_s)
        self._offered, self._cycles = False, 0

    def bits(self, statusword: int) -> int:
        """The bits to add to this cycle's control word."""
        self._cycles += 1
        if bool(statusword & ACKNOWLEDGED) == self._offered or self._cycles >= self._most_cycles:
            self._offered, self._cycles = not self._offered, 0
        return AT_ONCE | NEW_SET_POINT if self._offered else AT_ONCE
