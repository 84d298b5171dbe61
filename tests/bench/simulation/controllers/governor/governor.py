"""One law, torque = 2 (100 - speed), as a class and as firmware."""

from bench.firmware import Calibration, Mailbox, Receiver, Setup, firmware, read_value, write_value


class Governor:
    def tick(self, inputs):
        return {"wheel.torque_nm": 2 * (100 - inputs["wheel.speed_rad_s"])}


class State:
    inbox: Mailbox
    receiver: Receiver
    speed: int


@firmware
def tick(state: State, cal: Calibration, setup: Setup, outbox: Mailbox) -> None:
    state.speed = read_value(state.receiver, state.inbox, 0, state.speed)
    write_value(outbox, 0, 2 * (100_000_000 - state.speed))
