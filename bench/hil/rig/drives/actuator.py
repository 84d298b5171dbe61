"""What the gate needs of a drive, whatever its protocol."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bench.errors import BenchError
from bench.hil.rig.feedback import Feedback
from bench.hil.rig.tables.actuator import MAX_TARGET_CYCLE_MS, ActuatorTable
from bench.hil.wire.switchboard import Switchboard
from bench.io.links.load import Stream
from bench.simulation.mapping.channels import Channel, Order, Rule, Step, codecs_of
from bench.simulation.mapping.codec import Codec
from bench.simulation.mapping.dbc import Binder

ENABLE_S = 2.0  # for the drive to report that it is on
LINK_ADVICE = "check the bit rate and the termination"


class Tripped(BenchError):
    """A limit was passed, or the rig stopped reporting."""


@dataclass(frozen=True)
class Dialogue:
    """A profile's only way to its drive. Each wait keeps the watch and the cyclic frames going."""

    board: Switchboard
    feedback: Feedback
    send_order: Callable[[Order], bool]
    start_polling: Callable[[], None]
    cycle_s: float

    def now(self) -> float:
        return self.board.clock.now()

    def send(self, orders: Sequence[Order]) -> None:
        for order in orders:
            if not self.send_order(order):
                raise Tripped(f"the link took no frame; {LINK_ADVICE}")
            if order.wait_s:
                self.board.pause(order.wait_s)

    def expect(
        self,
        rules: list[Rule],
        deadline: float,
        keep_alive: Sequence[Order] = (),
        provided: Sequence[Rule] = (),
    ) -> str | None:
        """Wait for new readings that meet the rules. If none do in time, or one of `provided`
        is broken first, returns what is wrong."""
        since = self.now()
        while unmet := self.feedback.unmet(rules, since):
            broken = self.feedback.broken(list(provided), since)
            if broken or self.now() > deadline:
                return broken or unmet
            self.send(keep_alive)
            self.board.pause(self.cycle_s)
        return None


class Actuator(ABC):
    """A profile says what to send and what shows that it worked. The gate keeps the limits."""

    def __init__(
        self, table: ActuatorTable, binder: Binder, target: Channel, position: Channel
    ) -> None:
        self.table, self.limits, self.safe = table, table.limits, table.safe
        self.target, self.position = target, position
        self.load = binder.channel(table.load, "load") if table.load else None
        self.pressure = binder.channel(table.pressure, "pressure") if table.pressure else None
        self.measurements = [c for c in (position, self.load, self.pressure) if c is not None]
        self.health = binder.rules(table.health, "health")
        self.signs: list[Rule] = []  # what else is listened for
        self.seldom: list[Channel] = []  # and what comes only as an answer
        self.orders: list[Order] = []  # all that it may be sent, besides the target
        self.cyclic: list[Codec] = []  # sent beside the target, from the enabling on
        self.polls: list[tuple[Order, float]] = []  # with their cycles in ms, from the waking on
        self.is_mute = False  # until it is woken or polled
        self.sends_blanks = True  # its position may read 0 before it has measured anything
        self.enable_orders: list[Order] = []  # those that need no target to have been sent
        self.enable_sends_target = False  # with its first frame
        self.abort = self.stay = self.off = Step([])  # end the homing; hold; switch off
        self.ends_off = False  # whether the safe state includes `off`
        self.farewell = Step([])  # stands its watchdog down, once it is safe

    @property
    def heard(self) -> list[Channel]:
        rules = (*self.health, *self.signs)
        return [*self.measurements, *(rule.channel for rule in rules), *self.seldom]

    @property
    def on_rules(self) -> list[Rule]:
        return [rule for rule in self.health if rule.after_enable]

    def streams(self) -> list[Stream]:
        sent = [codec.stream(True) for codec in (self.target.codec, *self.cyclic)]
        once = [order.stream(float("inf")) for order in self.orders]
        return sent + once + [order.stream(cycle_ms) for order, cycle_ms in self.polls]

    def ids(self) -> set[tuple[int, bool]]:
        own = [codec for codec in codecs_of(self.heard) if codec.link == self.target.codec.link]
        keys = {codec.key for codec in (self.target.codec, *self.cyclic, *own)}
        return keys | {(order.raw.id, order.raw.extended) for order in self.orders}

    def check(self, zero_mm: float) -> None:
        """A target that saturated, or shared bits with another signal, would be another target."""
        low, high = self.limits.travel_mm
        for position in (low, high, (2 * low + high) / 3):
            if not self.target.survives(position - zero_mm):
                raise ValueError(
                    f"{self.target} cannot hold {position:g} mm; check scale and offset, "
                    "and that no other signal has its bits"
                )
        if self.target.codec.cycle_ms > MAX_TARGET_CYCLE_MS:
            raise ValueError(f"its message needs a cycle_ms of at most {MAX_TARGET_CYCLE_MS}")
        if self.target.codec in codecs_of(self.heard):
            raise ValueError(f"{self.target.codec.name} cannot be both sent and received")

    @abstractmethod
    def wake(self, talk: Dialogue, wait_s: float) -> None:
        """Make a mute drive report. This must not switch it on or off."""

    @abstractmethod
    def home(self, talk: Dialogue, deadline: float) -> str | None:
        """Run the drive's own routine. Returns what went wrong, if the drive says so."""

    @abstractmethod
    def enable(self, talk: Dialogue) -> None:
        """Ask it to come on. The gate then waits for `on_rules`."""

    @abstractmethod
    def is_on(self, feedback: Feedback) -> bool:
        """Whether it reports that it holds its position."""

    def with_target(self, values: dict[str, float], feedback: Feedback) -> dict[str, float]:
        """The values of this cycle's target frame, to which a profile may add a handshake."""
        return values

    def remarks(self, feedback: Feedback) -> list[str]:
        """Sentences for the end of the account of the safe state."""
        return []
