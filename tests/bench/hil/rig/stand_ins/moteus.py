"""A moteus with id 1, whose output moves the slave 60 mm a turn. It speaks only when asked."""

import math
import struct

from .servo import Servo

STOPPED, FAULT, POSITION, TIMEOUT = 0, 1, 10, 11
RELATIVE, ROTOR, OUTPUT = 0, 1, 2  # what its position is referenced to
KINDS = "bhif"  # by bits 2 and 3 of a subframe's first byte
NOP = 0x50


class Moteus(Servo):
    def __init__(self, clock, mm=1.5, watchdog_s=0.1):
        super().__init__(clock, mm)
        self.mode, self.fault, self.watchdog_s, self.fed_at = TIMEOUT, 0, watchdog_s, 0.0
        self.home, self.limit = OUTPUT, 0  # the code of a limit that acts
        self.bounds = (-1.0, 1.0)  # in turns

    def fail(self):
        self.mode, self.fault = FAULT, 33
        self.switch(False, told=False)

    @staticmethod
    def is_off_frame(frame):
        return frame.data == b"\1\0\0"

    def obey(self, frame):
        assert frame.fd and frame.id & 0xFF == 1
        data, written, reply = frame.data, {}, b""
        while data and data[0] != NOP:
            kind, count, first = KINDS[data[0] >> 2 & 3], data[0] & 3, data[1]
            if data[0] < 0x10:
                values = struct.unpack_from(f"<{count}{kind}", data, 2)
                written |= dict(enumerate(values, first))
                data = data[2 + struct.calcsize(f"<{count}{kind}") :]
            else:
                code = self.limit if self.mode == POSITION else self.fault
                known = {0x00: self.mode, 0x01: self.mm / 60, 0x0C: self.home, 0x0F: code}
                values = [known[first + n] for n in range(count)]
                reply += bytes([data[0] + 0x10, first]) + struct.pack(f"<{count}{kind}", *values)
                data = data[2:]
        assert set(data) <= {NOP}
        low, high = (60 * turns for turns in self.bounds)
        if written.get(0) == STOPPED:
            self.mode, self.fault = STOPPED, 0
            self.switch(False)
        elif written.get(0) == POSITION and self.mode == STOPPED and not low <= self.mm <= high:
            self.mode, self.fault = FAULT, 39
        elif written.get(0) == POSITION and self.mode in (STOPPED, POSITION):
            self.mode, self.fed_at = POSITION, self.time
            self.switch(True)
            if not math.isnan(written[0x20]):
                self.aim(min(max(60 * written[0x20], low), high))
        if reply and frame.id & 0x8000:
            size = next(size for size in (*range(9), 12, 16, 20, 24) if size >= len(reply))
            self.say(0x100, reply.ljust(size, bytes([NOP])), fd=True)

    def tick(self):
        if self.mode == POSITION and self.time - self.fed_at > self.watchdog_s:
            self.mode = TIMEOUT
            self.switch(False, told=False)
