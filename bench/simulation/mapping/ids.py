"""Which frames belong to a message. Bit 31 of an id is set if it has 29 bits."""

from bench.io.files.j1939 import pgn
from plant.kernel import kernel

EXTENDED = 1 << 31
ANY_ADDRESS, ALL_ADDRESSES = 0xFE, 0xFF  # J1939
TSC1 = 0  # the parameter group of J1939's torque and speed control


@kernel
def carries(own_id: int, group: int, can_id: int, whoever_sent: bool) -> bool:
    """A J1939 message goes by its parameter group, and by each address that is not open.
    `group` is -1 for any other."""
    if group < 0 or can_id & EXTENDED == 0:
        return can_id == own_id
    source, to, their_to = own_id & 0xFF, own_id >> 8 & 0xFF, can_id >> 8 & 0xFF
    is_for_us = their_to in (to, ALL_ADDRESSES) or to in (ANY_ADDRESS, ALL_ADDRESSES)
    is_theirs = whoever_sent or source in (can_id & 0xFF, ANY_ADDRESS)
    return pgn(can_id) == group and is_for_us and is_theirs
