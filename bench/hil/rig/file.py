"""A rig file as a whole, with its control unit and its sensors."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, StrictStr, Tag, model_validator

from bench.hil.rig.tables.actuator import AnyActuatorTable
from bench.hil.rig.tables.signals import (
    Bounded,
    Condition,
    Device,
    Mapping,
    MessageSettings,
    Scaled,
)
from bench.scenario.definition.faults import one_of
from firmware_model.protocol import messages as m
from plant.fields import Section, number, setting

MAX_SENSORS, MAX_CHANNELS = 8, 16  # channels of each

# What a control unit can be told and can answer: our message's slot, and our signal.
TO_CONTROLLER = {
    "position_mm": (m.ACTUATOR_STATUS, m.POSITION),
    "pressure_bar": (m.ACTUATOR_STATUS, m.PRESSURE),
    "engine_speed_rpm": (m.SPEEDS, m.ENGINE_SPEED),
    "crank_speed_rpm": (m.SPEEDS, m.ENGINE_SPEED),  # times the primary drive's ratio
    "disc_speed_rpm": (m.SPEEDS, m.DISC_SPEED),
    "wheel_speed_rpm": (m.SPEEDS, m.WHEEL_SPEED),
    "engine_torque_nm": (m.POWERTRAIN, m.ENGINE_TORQUE),
    "demand_torque_nm": (m.POWERTRAIN, m.DEMAND_TORQUE),
    "gear": (m.POWERTRAIN, m.GEAR),
    "throttle": (m.DRIVER_INPUT, m.THROTTLE),
    "brake": (m.DRIVER_INPUT, m.BRAKE),
    "pedal": (m.DRIVER_INPUT, m.CLUTCH_PEDAL),
    "gear_lever": (m.DRIVER_INPUT, m.GEAR_LEVER),
    "grade_deg": (m.DRIVER_INPUT, m.GRADE),
}
FROM_CONTROLLER = {
    "target_mm": (m.CLUTCH_COMMAND, m.TARGET_POSITION),
    "enable": (m.CLUTCH_COMMAND, m.ENABLE),
    "torque_max_nm": (m.ENGINE_REQUEST, m.TORQUE_MAX),
    "torque_min_nm": (m.ENGINE_REQUEST, m.TORQUE_MIN),
    "state": (m.CONTROLLER_STATUS, m.STATE),
    "locked": (m.CONTROLLER_STATUS, m.LOCKED),
    "stalled": (m.CONTROLLER_STATUS, m.STALLED),
    "fault": (m.CONTROLLER_STATUS, m.ACTIVE_FAULT),
    "stored_fault": (m.CONTROLLER_STATUS, m.STORED_FAULT),
}


class UnitMapping(Mapping):
    table: dict[str, object] = Field(
        {}, max_length=64, description="For each whole value of ours, the signal's"
    )

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.table and self.model_fields_set & {"scale", "offset"}:
            raise ValueError("a table takes no scale or offset")
        if odd := [key for key in self.table if not re.fullmatch(r"-?[0-9]{1,9}", key)]:
            raise ValueError(f"table: {odd[0]} must be a whole number, such as -1 for reverse")
        return self


OneOrMore = Annotated[
    Annotated[UnitMapping, Tag("<one>")]
    | Annotated[tuple[UnitMapping, ...], Field(min_length=1, max_length=16), Tag("<more>")],
    Discriminator(lambda given: "<more>" if isinstance(given, list | tuple) else "<one>"),
]


class ControllerTable(Device):
    link: StrictStr | None = setting(None, "Default: the rig's")
    send: dict[Annotated[str, one_of(tuple(TO_CONTROLLER), "value to send")], OneOrMore] = setting(
        ..., "What the bench tells the control unit"
    )
    receive: dict[
        Annotated[str, one_of(tuple(FROM_CONTROLLER), "value to receive")], UnitMapping
    ] = setting(..., "What it answers")
    ready: tuple[Condition, ...] = setting((), "Hold once it has booted")

    @model_validator(mode="after")
    def _has_a_target(self) -> Self:
        if "target_mm" not in self.receive:
            raise ValueError("receive needs target_mm")
        return self


class SensorChannel(Scaled, Bounded):
    signal: StrictStr | None = setting(None, "MESSAGE.SIGNAL in the DBC")
    column: int | None = number(None, 1, 64, "Or which number of a line of text, from 1")

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.signal is None) == (self.column is None):
            raise ValueError("needs either signal, or column on a lines: link")
        if abs(self.scale) < 1e-12:
            raise ValueError("scale cannot be 0")
        return self


def _is_a_name(name: Any) -> Any:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
        raise ValueError("must be up to 40 letters, digits and _, such as torque_nm")
    return name


class SensorTable(Section):
    link: StrictStr | None = setting(None, "Default: the rig's")
    dbc: StrictStr | None = setting(None, "As for the actuator; none for lines of text")
    message: tuple[MessageSettings, ...] = setting((), "Cycle times and protection")
    timeout_s: float = number(0.5, 0.001, 60, "Longest wait for each channel")
    channels: dict[Annotated[str, AfterValidator(_is_a_name)], SensorChannel] = Field(
        min_length=1, max_length=MAX_CHANNELS, description="Each is rig.NAME in the trace"
    )


class RigFile(Section):
    format: Literal[1] = setting(1, "Version of the file format")
    description: StrictStr = Field("", max_length=2000)
    link: StrictStr = setting(..., 'As for --bus, or "emulated"')
    actuator: AnyActuatorTable | None = setting(None, "A real actuator")
    controller: ControllerTable | None = setting(None, "A real control unit")
    sensor: tuple[SensorTable, ...] = Field(
        (), max_length=MAX_SENSORS, description="Whatever else is measured"
    )

    @model_validator(mode="after")
    def _has_hardware(self) -> Self:
        if self.actuator is None and self.controller is None:
            raise ValueError("needs an [actuator] table, a [controller] table, or both")
        return self
