"""A CiA 402 drive's communication, set up from power-up by SDO. Nothing is stored in the drive."""

import contextlib
import logging
import math
from collections.abc import Callable
from pathlib import Path

from bench.hil.rig.drives.actuator import Dialogue, Tripped
from bench.hil.rig.drives.eds import Eds, Entry
from bench.hil.rig.drives.sdo import Refused, Sdo, Unanswered, misfit, name_of
from bench.hil.rig.tables.actuator import Cia402Table
from bench.io.links.link import Frame
from bench.simulation.mapping.channels import Order

DEVICE_TYPE, SYNC_PERIOD, CONSUMER_HEARTBEAT, PRODUCER_HEARTBEAT = 0x1000, 0x1006, 0x1016, 0x1017
RPDO, TPDO, MAPPING = 0x1400, 0x1800, 0x200  # a PDO's mapping lies so far above its parameters
CONTROLWORD, STATUSWORD, QUICK_STOP_OPTION = 0x6040, 0x6041, 0x605A
MODE, MODE_DISPLAY, ACTUAL_POSITION, TARGET_POSITION = 0x6060, 0x6061, 0x6064, 0x607A
HOMING_METHOD, INTERPOLATION_PERIOD, SUPPORTED_MODES = 0x6098, 0x60C2, 0x6502
PROFILE_SPEED, PROFILE_ACCELERATION, PROFILE_DECELERATION = 0x6081, 0x6083, 0x6084
PROFILE_POSITION, HOMING, CYCLIC_POSITION = 1, 6, 8
PROFILE_RAMP_S = 0.01  # from rest to the rate limit
SYNC_PERIODS_MISSED = 1.5  # after which a drive's SYNC watchdog trips
STOP_AND_STAY = (6, 5)  # on the quick-stop ramp, or the slow-down ramp; the default switches off
PDO_OFF, NO_REMOTE_REQUESTS, ON_SYNC = 1 << 31, 1 << 30, 1
NMT_START, NMT_PRE_OPERATIONAL = 0x01, 0x80
TO_DRIVE, FROM_DRIVE = 0x200, 0x180
HEARTBEAT_MS = 50
MAPPED = (CONTROLWORD, TARGET_POSITION, STATUSWORD, ACTUAL_POSITION)
NEEDED = (*MAPPED, MODE, MODE_DISPLAY, PRODUCER_HEARTBEAT, RPDO, TPDO)

# The canopen package logs each timeout. Our errors say what matters, once.
logging.getLogger("canopen").addHandler(logging.NullHandler())


def bench_id(node_id: int) -> int:
    """The node id of the bench's own heartbeat."""
    return 127 - (node_id == 127)


def entry_of(eds: Eds | None, index: int, subindex: int = 0) -> Entry:
    return (eds.entry(index, subindex) if eds else None) or Entry()


def read_eds(path: Path, table: Cia402Table) -> Eds:
    """Raises ValueError if the set-up would be refused."""
    eds = Eds(path)
    for index in NEEDED:
        if index not in eds:
            raise ValueError(f"{path}: has no object {name_of(index)}, which the bench needs")
    if entry_of(eds, TARGET_POSITION).is_real != entry_of(eds, ACTUAL_POSITION).is_real:
        raise ValueError(f"{path}: only one of the positions 0x6064 and 0x607A is a REAL32")
    for write in table.sdo:
        entry, name = eds.entry(write.index, write.subindex), name_of(write.index, write.subindex)
        if entry is None or not entry.writable:
            raise ValueError(f"{path}: has no object {name} that can be written, as sdo asks")
        if entry.size and (why := misfit(write.value, entry)):
            raise ValueError(f"{path}: the object {name} of sdo {why}")
    return eds


class SetUp:
    def __init__(self, table: Cia402Table, eds: Eds | None, talk: Dialogue) -> None:
        self.remarks: list[str] = []
        self._table, self._eds, self._talk = table, eds, talk
        self._given = {write.index for write in table.sdo}
        self._position_modes = [CYCLIC_POSITION, PROFILE_POSITION]
        self._patience_s = max(table.limits.feedback_age_s, 0.5)
        self.sdo = Sdo(table.node_id, talk, self._patience_s)

    def find(self, wait_s: float) -> None:
        deadline, node_id = self._talk.now() + wait_s, self._table.node_id
        while True:
            self._command(NMT_PRE_OPERATIONAL)  # a reset would drop a spring that it holds
            try:
                profile = self.sdo.read(DEVICE_TYPE, default=0) & 0xFFFF
                break
            except Unanswered:
                if self._talk.now() > deadline:
                    raise Tripped(
                        f"not armed within {wait_s:g} s: node {node_id} does not answer; power "
                        "the drive, and check node_id and the bit rate"
                    ) from None
        if profile not in (0, 402):  # 0 names none
            raise Tripped(f"not armed: node {node_id} has the device profile {profile}, not 402")

    def check_modes(self) -> None:
        """Mode n is bit n - 1. A drive that lists none is tried instead, before it homes."""
        if not (listed := self.sdo.read(SUPPORTED_MODES, default=0)):
            return
        said = f"not armed: object {name_of(SUPPORTED_MODES)} is {listed:#x}, which lists"
        self._position_modes = [mode for mode in self._position_modes if listed >> mode - 1 & 1]
        if not self._position_modes:
            raise Tripped(f"{said} neither cyclic nor profile position mode")
        if self._table.zero.method == "homing" and not listed >> HOMING - 1 & 1:
            raise Tripped(f"{said} no homing mode, and zero.method asks for it")

    def configure(self) -> None:
        table, node_id = self._table, self._table.node_id
        for write in table.sdo:
            entry = entry_of(self._eds, write.index, write.subindex)
            self.sdo.put(write.index, write.subindex, write.value, entry)
        self.sdo.write(PRODUCER_HEARTBEAT, 0, HEARTBEAT_MS, 2)
        self._map(RPDO, TO_DRIVE + node_id, CONTROLWORD, TARGET_POSITION)
        self._map(TPDO, FROM_DRIVE + node_id, STATUSWORD, ACTUAL_POSITION)
        for other in (RPDO + 1, RPDO + 2, RPDO + 3, TPDO + 1, TPDO + 2, TPDO + 3):
            self._switch_pdo_off(other)
        if self._try(INTERPOLATION_PERIOD, 1, table.cycle_ms, 1):
            self._try(INTERPOLATION_PERIOD, 2, -3, 1)

    def hold_on_quick_stop(self) -> bool:
        return any(self._try(QUICK_STOP_OPTION, 0, option, 2) for option in STOP_AND_STAY)

    def watch_the_bench(self, patience_s: float) -> bool:
        entry = bench_id(self._table.node_id) << 16 | round(1000 * patience_s)
        if self._try(CONSUMER_HEARTBEAT, 1, 0, 4) and self._try(CONSUMER_HEARTBEAT, 1, entry, 4):
            return True
        self.remarks.append("It takes no heartbeat (0x1016), so it would not notice a dead bench.")
        return False

    def allow_late_syncs(self, patience_s: float) -> None:
        """A period in 0x1006 turns on a watchdog on SYNC, which one late tick can trip."""
        period_s = self.sdo.read(SYNC_PERIOD, default=0) / 1e6
        is_hasty = 0 < SYNC_PERIODS_MISSED * period_s < patience_s
        if is_hasty and SYNC_PERIOD not in self._given and self._try(SYNC_PERIOD, 0, 0, 4):
            self.remarks.append(f"Its SYNC watchdog (0x1006) of {period_s:g} s was turned off.")

    def start(self, has_started: Callable[[float], object]) -> None:
        """A drive undoes the start while an error of communication is open, until our SYNC and
        heartbeat have closed it."""
        deadline = self._talk.now() + self._patience_s
        while self._talk.now() < deadline:
            self._command(NMT_START)
            if self._talk.board.wait(has_started, HEARTBEAT_MS / 1000):
                return

    def aim_where_it_stands(self) -> None:
        """A PDO's target counts only from the next SYNC, but a change of mode counts at once."""
        self.sdo.write(TARGET_POSITION, 0, self.sdo.read(ACTUAL_POSITION), 4, bits=0)

    def choose_position_mode(self) -> int:
        """Cyclic position if the drive takes it, or else profile position."""
        self.aim_where_it_stands()
        refusals = []
        for mode in self._position_modes:
            try:
                self.choose_mode(mode)
            except Refused as refusal:
                refusals.append(str(refusal))
            else:
                self._position_modes = [mode]
                return mode
        causes = "; ".join(refusals)
        raise Tripped(f"the drive takes neither cyclic nor profile position mode: {causes}")

    def quicken_profile(self) -> None:
        """The targets keep to the rate limit, and the drive's profile must keep up with them.
        Its units may not be counts and seconds, so no value is ever lowered."""
        speed = self._table.limits.rate_mm_s * abs(self._table.counts_per_mm)
        needs = dict.fromkeys((PROFILE_ACCELERATION, PROFILE_DECELERATION), speed / PROFILE_RAMP_S)
        for index, need in ({PROFILE_SPEED: speed} | needs).items():
            entry = entry_of(self._eds, index)
            with contextlib.suppress(Refused):  # the following error shows if its own is too slow
                if index not in self._given and self.sdo.get(index, entry) < need:
                    value = need if entry.is_real else min(math.ceil(need), 2**31 - 1)
                    self.sdo.put(index, 0, value, entry)
        self.remarks.append("It ran in profile position mode, which takes targets less often.")

    def choose_mode(self, mode: int) -> None:
        self.sdo.write(MODE, 0, mode, 1)
        deadline = self._talk.now() + self._patience_s
        while (shown := self.sdo.read(MODE_DISPLAY) & 0xFF) != mode:
            if self._talk.now() > deadline:
                raise Refused(f"the drive was set to mode of operation {mode}, and shows {shown}")
            self._talk.board.pause(self._talk.cycle_s)

    def _command(self, command: int) -> None:
        self._talk.send([Order(Frame(0, bytes([command, self._table.node_id])))])

    def _map(self, pdo: int, can_id: int, word: int, position: int) -> None:
        """In the order that CiA 301 lays down."""
        write, old = self.sdo.write, self.sdo.read(pdo, 1, default=can_id)
        write(pdo, 1, old | PDO_OFF, 4)
        write(pdo, 2, ON_SYNC, 1)
        write(pdo + MAPPING, 0, 0, 1)
        write(pdo + MAPPING, 1, word << 16 | 16, 4)
        write(pdo + MAPPING, 2, position << 16 | 32, 4)
        write(pdo + MAPPING, 0, 2, 1)
        write(pdo, 1, old & NO_REMOTE_REQUESTS | can_id, 4, bits=~NO_REMOTE_REQUESTS)

    def _switch_pdo_off(self, pdo: int) -> None:
        old = self.sdo.read(pdo, 1, default=PDO_OFF) if self._may_have(pdo) else PDO_OFF
        if not old & PDO_OFF:
            self._try(pdo, 1, old | PDO_OFF, 4)

    def _may_have(self, index: int) -> bool:
        return self._eds is None or index in self._eds

    def _try(self, index: int, subindex: int, value: int, size: int) -> bool:
        """For an object that a drive need not have."""
        try:
            if self._may_have(index):
                self.sdo.write(index, subindex, value, size)
        except Refused:
            return False
        return self._may_have(index)
