"""How a scenario is to be run. All that can be refused without a link is refused here."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bench.errors import InputError
from bench.hil.wire import peers
from bench.hil.wire.delivered import IDS
from bench.hil.wire.session import ROLES, SENDS, carried
from bench.hil.wire.switchboard import MAIN
from bench.io.files.validation import suggestion
from bench.io.links.address import Address, parse_address
from bench.io.links.load import Stream, check_load
from bench.io.links.recording import SUFFIXES
from bench.report.saving import FILES, MDF_FILE
from bench.runner.defaults import LATE_BUDGET_MS, WAIT_S
from bench.runner.identity import what_is_tested
from bench.scenario.definition.model import Scenario
from bench.simulation.controllers.source import locate
from bench.simulation.offline import check_fits_in_memory

if TYPE_CHECKING:
    from bench.hil.rig.loading import Rig

MIN_REAL_TIME_STEP_S = 1e-5
INSIDE = {"actuator": ("jam", "slow", "leak", "air"), "controller": ("reset",)}


class Unsuited(InputError):
    """The set-up is sound, but this scenario cannot run in it."""


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    controller: str | None
    address: Address | None
    remote: tuple[str, ...]  # nodes on the link that the rig file does not describe
    rig: Rig | None
    realtime: bool
    arm: bool
    frames: str | None
    mdf: bool
    late_budget_s: float
    wait_s: float
    tested: Mapping[str, Any]

    @property
    def hardware(self) -> tuple[str, ...]:
        """The nodes that the rig file describes."""
        devices = (self.rig.control_unit, self.rig.actuator) if self.rig else (None, None)
        return tuple(role for role, device in zip(ROLES, devices, strict=True) if device)

    @property
    def measured(self) -> tuple[str, ...]:
        """The columns that the rig's sensors add to the trace."""
        return tuple(self.rig.sensors) if self.rig else ()

    @property
    def signals(self) -> tuple[str, ...]:
        return (*self.scenario.signals, *self.measured)

    @property
    def other_can_links(self) -> list[str]:
        others = self.rig.other_links if self.rig else {}
        return [link for link, address in others.items() if not address.is_text]

    @property
    def logs(self) -> tuple[str, ...]:
        """The simulated bus's frames; then, where there may be hardware, the link's own."""
        names = ("frames", "wire") if self.rig or (self.arm and self.remote) else ("frames",)
        return tuple(name + SUFFIXES[self.frames] for name in names) if self.frames else ()

    @property
    def files(self) -> tuple[str, ...]:
        return (*FILES, *self.logs, *[MDF_FILE] * self.mdf)

    def load(self, plain_controller: bool) -> float | None:
        """The share of the link that a real-time run takes. Raises if it does not fit."""
        if not (self.rig or self.remote):
            return None
        streams: list[Stream] = []
        for role in self.remote:
            ours = not (plain_controller and role == "controller")
            streams += peers.streams(self.scenario, role, ours)
        return self.rig.load(streams) if self.rig else check_load(self.address, streams)


def plan_run(
    scenario: Scenario,
    *,
    controller: str | None = None,
    bus: str | None = None,
    remote: Iterable[str] | None = None,
    rig: str | Path | None = None,
    rig_values: Mapping[str, Any] | None = None,
    realtime: bool = False,
    arm: bool = False,
    frames: str | None = None,
    mdf: bool = False,
    late_budget_ms: float = LATE_BUDGET_MS,
    wait_s: float = WAIT_S,
) -> Plan:
    """Raises `Unsuited` where another scenario would do, and `InputError` for all else."""
    if not isinstance(arm, bool):  # "no" and "0" are true
        raise InputError(f"arm: must be True or False, not {arm!r}")
    named = [remote] if isinstance(remote, str) else remote or ()
    roles = {_one_of(role, ROLES, "--remote") for role in named}
    if not 1 <= late_budget_ms <= 600_000:
        raise InputError("--late-budget-ms: must lie between 1 and 600,000")
    check_wait(wait_s)
    if rig is None and rig_values:
        raise InputError(f"--set rig.{next(iter(rig_values))}: needs --rig")
    loaded, address = None, None if bus is None else parse_address(bus)
    if rig is not None:
        from bench.hil.rig.loading import load_rig

        loaded = load_rig(rig, rig_values, bus)
        address = loaded.address
        if loaded.control_unit is not None:
            with _or_unsuited():
                scenario = loaded.control_unit.fitted(scenario)
        roles -= {"actuator"} if loaded.actuator else set()
        roles -= {"controller"} if loaded.control_unit else set()
    is_remote = "controller" in roles or bool(loaded and loaded.control_unit)
    plan = Plan(
        fitted_to(controller, scenario),
        controller,
        address,
        tuple(role for role in ROLES if role in roles),
        loaded,
        realtime or loaded is not None,
        arm,
        frames and _one_of(frames, tuple(SUFFIXES), "--frames"),
        mdf,
        late_budget_ms / 1000,
        wait_s,
        what_is_tested([scenario], controller, is_remote=is_remote, rig_values=rig_values),
    )
    _check_set_up(plan)
    _check_scenario(plan)
    if plan.realtime:
        plan.load(plain_controller=arm)
    else:
        check_fits_in_memory(scenario, every_step=bool(plan.remote))
    if mdf:
        from bench.io.files.mdf import require_asammdf

        require_asammdf()
    return plan


def fitted_to(controller: str | None, scenario: Scenario) -> Scenario:
    """A firmware file brings its period, and what it reads and writes. This builds its sources."""
    if controller is None or (source := locate(controller)).kind != "firmware":
        return scenario
    from bench.simulation.controllers.firmware_file import load_firmware

    firmware = load_firmware(source)
    with _or_unsuited():
        return firmware.fitted(scenario)


@contextmanager
def _or_unsuited() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Unsuited(str(error)) from None


def _one_of(word: str, known: tuple[str, ...], option: str) -> str:
    if word.strip().lower() not in known:
        raise InputError(f"{option} {word}: is not known; {suggestion(word.lower(), list(known))}")
    return word.strip().lower()


def _check_set_up(plan: Plan) -> None:
    rig, address = plan.rig, plan.address
    if plan.remote and address is None:
        raise InputError(f"--remote {plan.remote[0]}: needs a link, such as --bus virtual:a")
    if address is not None and not (plan.remote or rig):
        raise InputError(f"--bus {address}: add --remote controller, --remote actuator or --rig")
    if plan.controller is not None and "controller" in (*plan.remote, *plan.hardware):
        raise InputError(
            "--controller: the controller is at the far end; "
            "give the option to `clutchbench node controller`"
        )
    if plan.realtime and address is not None and address.interface == "serial":
        raise InputError(f"{address}: has no checksum; use uart: in real time")
    if rig is not None:
        check_armed(rig, plan.arm)
        if rig.control_unit is not None and rig.control_unit.link == MAIN:
            check_apart(rig, rig.control_unit.ids())


def check_wait(wait_s: float) -> None:
    if not 0.1 <= wait_s <= 86_400:
        raise InputError("--wait-s: must lie between 0.1 and 86,400")


def check_armed(rig: Rig, arm: bool) -> None:
    if rig.address is not None and not arm:
        raise InputError(
            f"{rig.source}: this moves hardware, so it needs --arm. Nothing was sent; "
            f"`clutchbench rig check {rig.source}` only listens"
        )


def check_apart(rig: Rig | None, unit_ids: set[tuple[int, bool]]) -> None:
    """A control unit that shared the actuator's ids would command it past the gate."""
    if rig is None or rig.actuator is None:
        return
    if shared := rig.actuator.ids() & unit_ids:
        raise InputError(
            f"{rig.source}: the control unit and the actuator both use id {min(shared)[0]:#x}, so "
            "one could command the other past the limits; give them different ids"
        )


def check_plain_controller(plan: Plan) -> None:
    """Once the remote controller has turned out to be hardware that speaks our DBC."""
    _check_injectable(plan.scenario, ("controller",))
    slots = carried((*peers.CONTROL_UNIT_HEARS, *SENDS["controller"]), plan.scenario)
    check_apart(plan.rig, {(IDS[slot], False) for slot in slots})


def check_has_node(scenario: Scenario, role: str) -> None:
    if role == "actuator" and not scenario.names.has_rod:
        lack = "only a clutch_unit with no target_mm has one"
    elif role == "controller" and not (scenario.has_car or scenario.takes_controller):
        lack = "list what one sees and sets in controller.reads and controller.writes"
    else:
        return
    what = "has" if scenario.names.layout.is_driven else "is a bare chain, and has"
    raise Unsuited(f"{scenario.name}: {what} no {role} node; {lack}")


def _check_scenario(plan: Plan) -> None:
    scenario = plan.scenario
    if plan.realtime and scenario.step_s < MIN_REAL_TIME_STEP_S:
        raise Unsuited(f"{scenario.name}: step_s: real time needs {MIN_REAL_TIME_STEP_S:g} or more")
    if scenario.part and plan.realtime:
        raise Unsuited(f"{scenario.name}: part: a part of your own cannot run in real time")
    if scenario.controller.has_variables and "controller" in (*plan.remote, *plan.hardware):
        key = "watch" if scenario.controller.watch else "parameters"
        raise Unsuited(
            f"{scenario.name}: controller.{key}: the variables of a controller at the far end of "
            "a link are out of reach"
        )
    if plan.frames and not scenario.cycles_ms:
        raise Unsuited(f"{scenario.name}: is a bare chain, which has no nodes and no frames")
    for role in (*plan.remote, *plan.hardware):
        check_has_node(scenario, role)
    needs_targets = "actuator" in plan.hardware
    if not scenario.controller.has_lists:
        needs_targets = bool(plan.rig or (plan.realtime and "controller" in plan.remote))
    if needs_targets and scenario.controller.mode == "none":
        raise Unsuited(
            f'{scenario.name}: controller.mode: "none" is a plain linkage, which gives no targets; '
            'use "by-wire" to follow the pedal'
        )
    _check_injectable(scenario, plan.hardware)
    if plan.rig is not None:
        from bench.simulation.mapping.control_unit import check_reported

        with _or_unsuited():
            check_reported(scenario, plan.rig.reports, plan.rig.source)


def _check_injectable(scenario: Scenario, hardware: tuple[str, ...]) -> None:
    for index, fault in enumerate(getattr(scenario, "fault", ())):
        for role in hardware:
            if fault.kind in INSIDE[role]:
                raise Unsuited(
                    f"{scenario.name}: fault.{index}: {fault.kind} acts inside the {role}, "
                    "and cannot be injected into hardware"
                )
