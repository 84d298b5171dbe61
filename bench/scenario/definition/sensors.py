"""The `[sensors]` table. Resolution and noise are in the unit that ends each sensor's name."""

from typing import Any

from pydantic import model_validator

from plant.fields import Section, number, setting
from plant.parts.sensor import HISTORY


class Sensor(Section):
    resolution: float = number(0.0, 0, 1000, "Step between readings; 0: only the frame's own")
    delay_s: float = number(0.0, 0, 0.5, "Age of a reading when it is sent")
    noise: float = number(0.0, 0, 1000, "Standard deviation of seeded noise")


_SHAFT = Sensor(resolution=0.25, delay_s=0.002, noise=0.5)


class Sensors(Section):
    engine_speed_rpm: Sensor = setting(_SHAFT, "Speed of the clutch's engine side")
    disc_speed_rpm: Sensor = setting(_SHAFT, "Clutch disc speed")
    wheel_speed_rpm: Sensor = setting(
        Sensor(resolution=0.025, delay_s=0.002, noise=0.025), "Driven wheels' speed"
    )
    engine_torque_nm: Sensor = setting(Sensor(resolution=0.05, noise=0.1), "Reported net torque")
    throttle: Sensor = setting(Sensor(), "Throttle pedal")
    brake: Sensor = setting(Sensor(), "Brake pedal")
    pedal: Sensor = setting(Sensor(), "Clutch pedal")
    grade_deg: Sensor = setting(Sensor(resolution=0.1), "Inclinometer")
    position_mm: Sensor = setting(
        Sensor(resolution=0.002, delay_s=0.001, noise=0.002), "Slave position"
    )
    pressure_bar: Sensor = setting(
        Sensor(resolution=0.05, delay_s=0.001, noise=0.05), "Line pressure"
    )

    reads: dict[str, dict[str, Sensor]] | None = setting(
        None, "The sensor of each signal in controller.reads, such as reads.load.speed_rad_s"
    )

    def of(self, signal: str) -> Sensor:
        part, _, name = signal.lower().partition(".")
        return (self.reads or {}).get(part, {}).get(name, Sensor())

    def check_against(self, reads: list[str], step_s: float) -> None:
        given = {name: getattr(self, name) for name in SENSOR_NAMES}
        for part, sensors in (self.reads or {}).items():
            for name, sensor in sensors.items():
                if f"{part}.{name}" not in map(str.lower, reads):
                    raise ValueError(f"sensors.reads.{part}.{name}: is not in controller.reads")
                given[f"reads.{part}.{name}"] = sensor
        for name, sensor in given.items():
            if round(sensor.delay_s / step_s) >= HISTORY:
                raise ValueError(f"sensors.{name}.delay_s: must be less than {HISTORY} steps")

    @model_validator(mode="before")
    @classmethod
    def _keep_each_sensors_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {
            name: {**dict(cls.model_fields[name].default), **keys}
            if name in SENSOR_NAMES and isinstance(keys, dict)
            else keys
            for name, keys in given.items()
        }


SENSOR_NAMES = tuple(name for name in Sensors.model_fields if name != "reads")
