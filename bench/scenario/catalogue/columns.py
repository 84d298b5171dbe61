"""The signals that the bench adds to those of a model's parts, and a `[vehicle]`'s columns."""

from enum import IntEnum, auto


class Noted(IntEnum):
    """The places of a model's `noted`. `PART_NAME_UNIT` is the signal `part.name_unit`."""

    NOT_MODELLED = 0  # Nothing writes this one.
    FAULTS_ACTIVE = auto()
    # From here on, each is the last valid frame's value, and 0 before the first.
    ACTUATOR_MEASURED_MM = auto()
    ACTUATOR_PRESSURE_BAR = auto()
    CONTROLLER_TARGET_MM = auto()
    CONTROLLER_STATE = auto()
    CONTROLLER_LOCKED = auto()
    CONTROLLER_STALLED = auto()
    CONTROLLER_FAULT = auto()
    CONTROLLER_STORED_FAULT = auto()
    CONTROLLER_TEMP_C = auto()
    CONTROLLER_TOUCH_POINT_MM = auto()


WATCHED = "watch."  # starts the name of a signal that is a variable of a controller or a part
FIRST_WATCHED, MAX_WATCHED = len(Noted), 64  # Their places follow those above.

NOT_MODELLED = f"noted[{Noted.NOT_MODELLED}]"
FAULT_PATHS = {"faults.active": f"noted[{Noted.FAULTS_ACTIVE}]"}
BUS_PATHS = {
    each.name.lower().replace("_", ".", 1): f"noted[{each}]"
    for each in Noted
    if each > Noted.FAULTS_ACTIVE
}
ROD_PATHS = {
    "actuator.position_mm": "parts.shared.controls.slave_mm",
    "driver.pedal": "driver.pedal",
    "driver.pedal_force_n": "driver.pedal_force_n",
    **BUS_PATHS,
}
DRIVER_PATHS = {
    "driver.throttle": "parts.shared.controls.throttle",
    "driver.brake": "parts.shared.controls.brake",
    "driver.gear": "driver.shown_lever",
    "driver.speed_m_s": "driver.follower.target_m_s",
    "road.grade_deg": "parts.shared.controls.grade_deg",
}

# Every [vehicle] has these columns, in this order, whichever of their parts it has.
VEHICLE_SIGNALS = (
    "time_s", "engine.speed_rad_s", "engine.torque_nm", "engine.stalled", "disc.speed_rad_s",
    "clutch.slip_rad_s", "clutch.torque_nm", "clutch.capacity_nm", "clutch.clamp_load_n",
    "clutch.mode", "clutch.slip_energy_j", "clutch.surface_temp_c", "clutch.bulk_temp_c",
    "clutch.bearing_load_n", "actuator.position_mm", "gearbox.gear", "body.speed_m_s",
    "body.distance_m", "body.acceleration_m_s2", "body.jerk_m_s3", "wheel.speed_rad_s",
    "driver.throttle", "driver.brake", "driver.pedal", "driver.pedal_force_n", "driver.gear",
    "driver.speed_m_s", "road.grade_deg", "driveshaft.torque_nm", "converter.torque_nm",
    "clutch.coil_current_a", "faults.active", *BUS_PATHS,
)  # fmt: skip
