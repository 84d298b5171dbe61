"""The DBC file, read into the constants that compiled code packs and unpacks with."""

from pathlib import Path
from typing import NamedTuple

from cantools.database import Database, load_file

DBC_PATH = Path(__file__).with_name("clutchbench.dbc")
_loaded = load_file(DBC_PATH)
assert isinstance(_loaded, Database)
DATABASE: Database = _loaded

# A message's slot is its place in a mailbox: its rank by CAN id.
MESSAGES = sorted(DATABASE.messages, key=lambda message: message.frame_id)
SLOTS = {message.name: slot for slot, message in enumerate(MESSAGES)}
MESSAGE_COUNT = len(MESSAGES)
# A gear is sent modulo 32 in five signed bits, so gears 16 to 18 go as -16 to -14. A receiver that
# knows only 15 gears finds those out of range, and takes them for no other gear.
LOWEST_GEAR_CODE = -12


class Signal(NamedTuple):
    """A little-endian field of the payload, which is held as one 64-bit integer."""

    start: int
    length: int
    low: int  # raw; negative if the field is signed
    high: int
    scale: float


# What `controller.reads` and `controller.writes` name travels in further slots, a value to a frame.
MAX_READS, MAX_WRITES = 16, 8
FIRST_READ, FIRST_WRITE = MESSAGE_COUNT, MESSAGE_COUNT + MAX_READS
SLOT_COUNT = FIRST_WRITE + MAX_WRITES
FRAME_IDS = (
    *(message.frame_id for message in MESSAGES),
    *range(0x161, 0x161 + MAX_READS + MAX_WRITES),
)
SENDERS = (
    *(x.senders[0] for x in MESSAGES),
    *["Vehicle"] * MAX_READS,
    *["Controller"] * MAX_WRITES,
)
NAMES = (
    *(message.name for message in MESSAGES),
    *(f"Read{index}" for index in range(MAX_READS)),
    *(f"Write{index}" for index in range(MAX_WRITES)),
)
VALUE_STEPS = 1_000_000  # in one unit of the signal
VALUE = Signal(16, 47, -(2**46), 2**46 - 1, 1 / VALUE_STEPS)
NO_VALUE = VALUE.high
MOST_VALUE = 7e7


def signal(message: str, name: str) -> Signal:
    found = DATABASE.get_message_by_name(message).get_signal_by_name(name)
    if found.byte_order != "little_endian" or found.offset or found.start + found.length > 63:
        raise ValueError(f"{message}.{name} must be little-endian, without offset, below bit 63")
    low = -(1 << found.length - 1) if found.is_signed else 0
    if name in ("Gear", "GearLever"):
        low = LOWEST_GEAR_CODE
    return Signal(found.start, found.length, low, low + (1 << found.length) - 1, float(found.scale))


ROD_POSITION = SLOTS["RodPosition"]
TRUE_POSITION = signal("RodPosition", "TruePosition")
CLAMP_LOAD = signal("RodPosition", "ClampLoad")
CLAMP_LOAD_VALID = signal("RodPosition", "ClampLoadValid")

ROD_REACTION = SLOTS["RodReaction"]
REACTION_FORCE = signal("RodReaction", "ReactionForce")
TRUE_PEDAL = signal("RodReaction", "TruePedal")
ACTIVE_FAULTS = signal("RodReaction", "ActiveFaults")

CLUTCH_COMMAND = SLOTS["ClutchCommand"]
TARGET_POSITION = signal("ClutchCommand", "TargetPosition")
ENABLE = signal("ClutchCommand", "Enable")

ACTUATOR_STATUS = SLOTS["ActuatorStatus"]
POSITION = signal("ActuatorStatus", "Position")
PRESSURE = signal("ActuatorStatus", "Pressure")
WATCHDOG_TRIPPED = signal("ActuatorStatus", "WatchdogTripped")

SPEEDS = SLOTS["Speeds"]
ENGINE_SPEED = signal("Speeds", "EngineSpeed")
DISC_SPEED = signal("Speeds", "DiscSpeed")
WHEEL_SPEED = signal("Speeds", "WheelSpeed")

ENGINE_REQUEST = SLOTS["EngineRequest"]
TORQUE_MAX = signal("EngineRequest", "TorqueMax")
TORQUE_MIN = signal("EngineRequest", "TorqueMin")

POWERTRAIN = SLOTS["Powertrain"]
ENGINE_TORQUE = signal("Powertrain", "EngineTorque")
DEMAND_TORQUE = signal("Powertrain", "DemandTorque")
GEAR = signal("Powertrain", "Gear")

DRIVER_INPUT = SLOTS["DriverInput"]
THROTTLE = signal("DriverInput", "Throttle")
BRAKE = signal("DriverInput", "Brake")
CLUTCH_PEDAL = signal("DriverInput", "ClutchPedal")
GEAR_LEVER = signal("DriverInput", "GearLever")
GRADE = signal("DriverInput", "Grade")

CONTROLLER_STATUS = SLOTS["ControllerStatus"]
STATE = signal("ControllerStatus", "State")
LOCKED = signal("ControllerStatus", "Locked")
STALLED = signal("ControllerStatus", "Stalled")
ACTIVE_FAULT = signal("ControllerStatus", "ActiveFault")
STORED_FAULT = signal("ControllerStatus", "StoredFault")
TEMPERATURE = signal("ControllerStatus", "Temperature")
TOUCH_POINT = signal("ControllerStatus", "TouchPoint")
