"""A controller in Python that launches the car: --controller launcher:Launcher"""

# It is a starting point. It takes the lining to be new, and neither creeps nor holds a hill.

import math
from typing import Any

import numpy as np

RAD_S = math.pi / 30  # in one rpm
MESSAGES = ("speeds", "powertrain", "driver_input", "actuator_status")


class Launcher:
    def __init__(self, calibration: dict[str, Any]) -> None:
        self.cal = cal = calibration
        self.touch_mm = cal["stroke_um"] * cal["pedal_touch"] / 1e6
        self.travels_mm = np.array(cal["curve_travel_um"]) / 1000
        self.torques_nm = np.array(cal["curve_load_n"]) * cal["torque_unm_per_n"] / 1e6
        self.torque_nm = 0.0  # asked of the clutch
        self.locked = False
        self.stored_fault = "none"

    def tick(self, inputs: dict[str, Any]) -> dict[str, Any]:
        cal = self.cal
        if any(inputs[f"{name}_age_s"] > cal["timeout_ms"] / 1000 for name in MESSAGES):
            return self.open("safe", fault="stale")
        if any(math.isnan(value) for value in inputs.values()):
            return self.open("safe", fault="range")

        engine, disc, gear = inputs["engine_speed_rpm"], inputs["disc_speed_rpm"], inputs["gear"]
        wants_drive = inputs["throttle"] > 0.02 or disc > 1.2 * cal["idle_rpm"]
        if gear == 0 or gear != inputs["gear_lever"] or not wants_drive:
            return self.open("open")
        slip = engine - disc
        self.locked = abs(slip) < cal["unlock_rpm" if self.locked else "lock_rpm"]

        # The clutch takes the share of the driver's torque that it would carry if it were locked,
        # at a comfortable rate, and never so much that the engine stalls.
        engine_kgm2, car_kgm2 = cal["engine_kgcm2"] / 1e4, cal["driven_kgcm2"][gear + 1] / 1e4
        demand = inputs["demand_torque_nm"]
        share = max(demand * car_kgm2 / (car_kgm2 + engine_kgm2), cal["creep_cnm"] / 100)
        step = cal["ramp_cnm_s"][gear + 1] / 100 * cal["period_ms"] / 1000
        wanted = self.torques_nm[-1] if self.locked else share
        torque = min(max(wanted, self.torque_nm - step), self.torque_nm + step)
        if inputs["position_mm"] > self.touch_mm + 0.1:  # the actuator is still on its way
            torque = 0.0
        spare = cal["anti_stall_gain_hz"] * (engine - cal["anti_stall_rpm"]) * RAD_S
        self.torque_nm = max(min(torque, demand + engine_kgm2 * spare), 0.0)

        # The engine is led to the launch speed, and then closes on the disc ever more gently.
        launch = cal["speed_gain_hz"] * (cal["idle_rpm"] + cal["launch_base_rpm"] - engine) * RAD_S
        closing = (cal["slip_gain_hz"] * slip + cal["landing_rpm_s"]) * RAD_S
        acceleration = max(launch, self.torque_nm / car_kgm2 - closing)
        travel_mm = np.interp(self.torque_nm, self.torques_nm, self.travels_mm)
        return {
            "target_position_mm": self.touch_mm - travel_mm,
            "torque_max_nm": self.torque_nm + engine_kgm2 * acceleration,
            "state": "locked" if self.locked else "slip",
            "locked": self.locked,
            "stored_fault": self.stored_fault,
        }

    def open(self, state: str, fault: str = "none") -> dict[str, Any]:
        self.torque_nm, self.locked = 0.0, False
        if self.stored_fault == "none":
            self.stored_fault = fault
        return {
            "target_position_mm": self.cal["open_um"] / 1000,
            "state": state,
            "active_fault": fault,
            "stored_fault": self.stored_fault,
        }
