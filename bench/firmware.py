"""What a controller of your own needs, if it is to be exported as C. See the firmware guide."""

from firmware_model.calibration import Calibration, Setup, torque_at, travel_for_torque
from firmware_model.integers import I32, I32s, firmware, limit, scale, smooth, timed
from firmware_model.protocol import messages
from firmware_model.protocol.codec import pack_raw, unpack_raw
from firmware_model.protocol.e2e import Mailbox, Receiver, Reception, receive, send
from firmware_model.protocol.values import read_value, write_value

__all__ = [
    "I32", "Calibration", "I32s", "Mailbox", "Receiver", "Reception", "Setup", "firmware", "limit",
    "messages", "pack_raw", "read_value", "receive", "scale", "send", "smooth", "timed",
    "torque_at", "travel_for_torque", "unpack_raw", "write_value",
]  # fmt: skip
