"""The `[bus]` table: the message plan."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from bench.io.files.validation import suggestion
from firmware_model.protocol.messages import MESSAGES
from plant.fields import Section

# As files spell them, in slot order: ClutchCommand is clutch_command.
MESSAGE_KEYS = tuple(re.sub(r"(?<!^)(?=[A-Z])", "_", m.name).lower() for m in MESSAGES)
WORST_CASE_FRAME_BITS = 135  # 8 bytes, an 11-bit id, full stuffing and the gap between frames


def message_key(name: str) -> str:
    """A message's key, from that or from its name in the DBC file."""
    for key in MESSAGE_KEYS:
        if name.lower() in (key, key.replace("_", "")):
            return key
    raise ValueError(f"no message is named {name}; {suggestion(name.lower(), list(MESSAGE_KEYS))}")


def _whole_plan(given: dict[str, int]) -> dict[str, int]:
    plan = {key: int(m.cycle_time or 0) for key, m in zip(MESSAGE_KEYS, MESSAGES, strict=True)}
    return plan | {message_key(name): cycle for name, cycle in given.items()}


class Bus(Section):
    cycle_ms: Annotated[
        dict[str, Annotated[int, Field(strict=True, ge=1, le=1000)]], AfterValidator(_whole_plan)
    ] = Field({}, validate_default=True, description="Cycle time by message; default: the DBC's")

    def __hash__(self) -> int:
        return hash(tuple(self.cycle_ms.values()))

    def load(self, bit_rate: float) -> float:
        """The share of a CAN bus that the whole plan takes, at worst."""
        frames_per_s = sum(1000 / cycle for cycle in self.cycle_ms.values())
        return frames_per_s * WORST_CASE_FRAME_BITS / bit_rate


def check_cycles(cycles_ms: dict[int, int], period_ms: int, step_s: float) -> None:
    """`cycles_ms` is by slot, and `period_ms` is the controller's."""
    named = {MESSAGE_KEYS[slot]: ms for slot, ms in cycles_ms.items() if slot < len(MESSAGE_KEYS)}
    for key, cycle in (named or {"the controller": period_ms}).items():
        steps = cycle / 1000 / step_s
        if abs(steps - round(steps)) > 1e-6 or steps < 0.5:
            setting = f"bus.cycle_ms.{key}" if named else "controller.period_ms"
            raise ValueError(
                f"step_s: {step_s:g} s does not divide the {cycle} ms cycle of {key}; "
                f"use a step that does, or set {setting}"
            )
    for key in ("engine_request", "controller_status"):
        if named.get(key, 0) % period_ms:
            raise ValueError(
                f"bus.cycle_ms.{key}: must be a multiple of the controller's period, which is "
                f"that of clutch_command ({period_ms} ms)"
            )
