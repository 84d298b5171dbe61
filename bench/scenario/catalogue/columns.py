"""The columns of a vehicle's trace: the vehicle's own state, and what crossed the bus."""

from enum import IntEnum, auto


class Column(IntEnum):
    """`PART_NAME_UNIT` is the signal `part.name_unit`."""

    TIME_S = 0
    ENGINE_SPEED_RAD_S = auto()
    ENGINE_TORQUE_NM = auto()
    ENGINE_STALLED = auto()
    DISC_SPEED_RAD_S = auto()
    CLUTCH_SLIP_RAD_S = auto()
    CLUTCH_TORQUE_NM = auto()
    CLUTCH_CAPACITY_NM = auto()
    CLUTCH_CLAMP_LOAD_N = auto()
    CLUTCH_MODE = auto()
    CLUTCH_SLIP_ENERGY_J = auto()
    CLUTCH_SURFACE_TEMP_C = auto()
    CLUTCH_BULK_TEMP_C = auto()
    CLUTCH_BEARING_LOAD_N = auto()
    ACTUATOR_POSITION_MM = auto()
    GEARBOX_GEAR = auto()
    BODY_SPEED_M_S = auto()
    BODY_DISTANCE_M = auto()
    BODY_ACCELERATION_M_S2 = auto()
    BODY_JERK_M_S3 = auto()
    WHEEL_SPEED_RAD_S = auto()
    DRIVER_THROTTLE = auto()
    DRIVER_BRAKE = auto()
    DRIVER_PEDAL = auto()
    DRIVER_PEDAL_FORCE_N = auto()
    DRIVER_GEAR = auto()
    DRIVER_SPEED_M_S = auto()
    ROAD_GRADE_DEG = auto()
    DRIVESHAFT_TORQUE_NM = auto()
    CONVERTER_TORQUE_NM = auto()
    CLUTCH_COIL_CURRENT_A = auto()
    FAULTS_ACTIVE = auto()
    # From here on: the last valid frame's value, 0 before the first.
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


VEHICLE_SIGNALS = ("time_s", *(c.name.lower().replace("_", ".", 1) for c in list(Column)[1:]))
