"""A rig file as a whole, with its control unit and its sensors."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictStr, model_validator

from bench.hil.rig.tables.actuator import AnyActuatorTable
from bench.simulation.mapping.tables import (
    Bounded,
    MessageSettings,
    Scaled,
)
from bench.simulation.mapping.unit_table import ControllerTable
from plant.fields import Section, number, setting

MAX_SENSORS, MAX_CHANNELS = 8, 16  # channels of each


class SensorChannel(Scaled, Bounded):
    signal: StrictStr | None = setting(None, "MESSAGE.SIGNAL in the DBC")
    column: int | None = number(None, 1, 64, "Or which number of a line of text, from 1")

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.signal is None) == (self.column is None):
            raise ValueError("needs either signal, or column on a lines: link")
        if abs(self.scale) < 1e-12:
            raise ValueError("scale cannot be zero")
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
    firmware: dict[str, object] | None = setting(None, "Its sources, which a rig does not use")
    sensor: tuple[SensorTable, ...] = Field(
        (), max_length=MAX_SENSORS, description="Whatever else is measured"
    )

    @model_validator(mode="after")
    def _has_hardware(self) -> Self:
        if self.actuator is None and self.controller is None:
            raise ValueError("needs an [actuator] table, a [controller] table, or both")
        return self
