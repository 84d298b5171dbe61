"""What loggers and DBC files call the signals of our trace. The first name that is found wins."""

ENGINE_SPEED = "engine.speed_rad_s"
DISC_SPEED = "disc.speed_rad_s"
WHEEL_SPEED = "wheel.speed_rad_s"
BODY_SPEED = "body.speed_m_s"
ENGINE_TORQUE = "engine.torque_nm"
DEMAND_TORQUE = "engine.demand_nm"  # on the bus, but not in the trace
POSITION = "actuator.position_mm"
MEASURED_POSITION = "actuator.measured_mm"
PRESSURE = "actuator.pressure_bar"
TARGET = "controller.target_mm"
THROTTLE = "driver.throttle"
BRAKE = "driver.brake"
PEDAL = "driver.pedal"
LEVER = "driver.gear"
GEAR = "gearbox.gear"
GRADE = "road.grade_deg"

OTHER_NAMES = {
    ENGINE_SPEED: (
        "engine rpm, engine, rpm, n_engine, n_eng, crank speed, flywheel speed, eng speed, "
        "eng spd, eng rpm, ecu rpm, ecu engine speed, obd rpm, obdii rpm, motor rpm, revs, nmot, "
        "nmot_w, n_mot, epm_neng, motordrehzahl, drehzahl, mo_drehzahl_01"
    ),
    DISC_SPEED: "disc, disk speed, input shaft speed, input speed, input shaft, gearbox speed",
    WHEEL_SPEED: "wheel",
    BODY_SPEED: (
        "vehicle speed, car speed, road speed, velocity, wheel speed, speed, "
        "wheel based vehicle speed, vehicle speed sensor, vss, veh speed, veh spd, obd speed, "
        "ecu speed, ecu veh spd, obdii speed, vfzg, vfzg_w, vehv_v, fahrzeuggeschwindigkeit, "
        "geschwindigkeit, esp_v_signal, drive speed, ground speed, corr speed, gps speed, "
        "mph, kph, kmh, kmph"
    ),
    ENGINE_TORQUE: "eng torque, motormoment",
    DEMAND_TORQUE: "demand torque",
    POSITION: "true position, slave position, clutch position, slave, slave travel, position",
    MEASURED_POSITION: "ActuatorStatus.Position, measured position",
    PRESSURE: "ActuatorStatus.Pressure, line pressure, clutch pressure",
    TARGET: "target position, position target, target, position command",
    THROTTLE: (
        "throttle, throttle position, accelerator, accelerator pedal, gas pedal, accel position, "
        "accel pos, accelerator pos, accelerator position, accelerator pedal position, "
        "accelerator pedal position d, accel pedal pos, accel pedal pos 1, accel pedal position, "
        "throttle pedal, pps, app_r, wped_w, fahrpedal, throttle pos, tps, ecu tps, ecu throttle, "
        "absolute throttle position, relative throttle position"
    ),
    BRAKE: "brake, brake pedal, brake pos, brake position",
    PEDAL: "clutch pedal, clutch pedal pos, clutch pedal position",
    LEVER: "gear lever",
    GEAR: "gear, current gear, gear pos, gear position, ecu gear, trans current gear, gang",
    GRADE: "grade, slope",
    "clutch.clamp_load_n": "clamp load, clamp force",
    "body.acceleration_m_s2": "acceleration",
    "controller.torque_max_nm": "EngineRequest.TorqueMax",
    "controller.torque_min_nm": "EngineRequest.TorqueMin",
    "controller.state": "ControllerStatus.State",
    "controller.locked": "ControllerStatus.Locked",
    "controller.stalled": "ControllerStatus.Stalled",
    "controller.fault": "ControllerStatus.ActiveFault",
    "controller.stored_fault": "ControllerStatus.StoredFault",
    "controller.temp_c": "ControllerStatus.Temperature",
    "controller.touch_point_mm": "ControllerStatus.TouchPoint",
}
# A wheel's speed is given in rpm or in km/h: for these the unit says which signal is meant.
TOLD_BY_UNIT = (WHEEL_SPEED, BODY_SPEED)
PEDALS = (THROTTLE, PEDAL)  # with no unit, these may be in per cent; a brake may be in bar
SHARES = (*PEDALS, BRAKE)
# What no vehicle exceeds, with room for a sensor's offset.
RANGES = {
    ENGINE_SPEED: (-300, 2700),
    DISC_SPEED: (-2700, 2700),
    BODY_SPEED: (-50, 150),
    GRADE: (-90, 90),
    **dict.fromkeys(SHARES, (-0.1, 1.1)),
    **dict.fromkeys((GEAR, LEVER), (-4, 24)),
}
