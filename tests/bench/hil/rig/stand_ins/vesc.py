"""A VESC with id 1 on a cam. It takes the shorter way to an angle, and never says if it is on."""

import struct

from .servo import Servo

SET_CURRENT, SET_POS, STATUS_4 = 0x101, 0x401, 0x1001


class Vesc(Servo):
    def __init__(self, clock, mm=1.5, watchdog_s=0.5, mm_a_turn=36.0):
        super().__init__(clock, mm)
        self.watchdog_s, self.fed_at, self.mm_a_turn, self.fet_c = watchdog_s, 0.0, mm_a_turn, 30
        self.closed_deg, self.blank = 300, False  # a blank status is all zero bytes
        self.reads_deg = lambda: self.angle

    @property
    def angle(self):
        return (self.closed_deg + 360 * self.mm / self.mm_a_turn) % 360

    def fail(self):
        self.fet_c = 101
        self.switch(False, told=False)

    @staticmethod
    def is_off_frame(frame):
        return frame.id == SET_CURRENT

    def obey(self, frame):
        assert frame.extended
        (value,), self.fed_at = struct.unpack(">i", frame.data), self.time
        if frame.id == SET_POS and self.fet_c < 100:
            assert 0 <= value <= 360e6
            self.switch(True)
            self.aim(
                self.mm + ((value / 1e6 - self.angle + 180) % 360 - 180) * self.mm_a_turn / 360
            )
        elif frame.id == SET_CURRENT and value == 0:
            self.switch(False)

    def tick(self):
        if self.time - self.fed_at > self.watchdog_s:
            self.switch(False, told=False)
        if self.ticks % 10 == 0:
            data = struct.pack(">4h", 10 * self.fet_c, 300, 0, round(50 * self.reads_deg()))
            self.say(STATUS_4, bytes(8) if self.blank else data, extended=True)
