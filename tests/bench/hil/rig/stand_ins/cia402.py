"""A CANopen servo drive, node 1, from CiA 301 and CiA 402. It starts as it leaves the factory:
pre-operational, with other PDOs than ours, and strict about the order of a PDO's set-up.
Its SYNC watchdog is that of CANopenNode, and it reads its target between SYNC frames too."""

import struct

from .servo import STEP_S, Servo

PRE_OPERATIONAL, OPERATIONAL = 0x7F, 0x05
NO_OBJECT, READ_ONLY, WRONG_LENGTH, BAD_VALUE = 0x06020000, 0x06010002, 0x06070010, 0x06090030
WRITE_ONLY, WRONG_STATE, OFF = 0x06010001, 0x08000022, 1 << 31
MODE_BITS = {1: 0x01, 6: 0x20, 8: 0x80}  # in object 0x6502
STATES = {"disabled": 0x40, "ready": 0x21, "on": 0x23, "enabled": 0x27, "stopped": 7, "fault": 8}
CONTROL, STATUS, ACTUAL, TARGET = (0x6040, 0), (0x6041, 0), (0x6064, 0), (0x607A, 0)


def dictionary():
    """By index and subindex: the struct code, and the value."""
    objects = {
        (0x1000, 0): ["I", 0x00020192],
        (0x1006, 0): ["I", 0],
        (0x1016, 1): ["I", 0],
        (0x1017, 0): ["H", 0],
        CONTROL: ["H", 0],
        STATUS: ["H", 0],
        (0x605A, 0): ["h", 2],
        (0x6060, 0): ["b", 1],
        (0x6061, 0): ["b", 1],
        ACTUAL: ["i", 0],
        (0x6072, 0): ["H", 3000],
        TARGET: ["i", 14_000],  # left over from another day
        (0x6081, 0): ["I", 1000],
        (0x6083, 0): ["I", 10_000],
        (0x6084, 0): ["I", 10_000],
        (0x6098, 0): ["b", 0],
        (0x60C2, 1): ["B", 1],
        (0x60C2, 2): ["b", -3],
        (0x6502, 0): ["I", 0xA1],
    }
    for base, can_id, word in ((0x1400, 0x201, 0x6040), (0x1800, 0x40000181, 0x6041)):
        for n in range(2):
            objects[base + n, 1], objects[base + n, 2] = ["I", can_id + 0x100 * n], ["B", 255]
            for sub, entry in enumerate((["B", 1], ["I", word << 16 | 16], ["I", 0])):
                objects[base + 0x200 + n, sub] = entry
    return objects


class Cia402(Servo):
    def __init__(self, clock, mm=1.5, absolute=False, boots_s=0.0):
        super().__init__(clock, mm)
        self.zero_mm, self.counts_per_mm = 0.0 if absolute else mm - 77, 1000
        self.objects, self.nmt, self.booted_at = dictionary(), None, self.time + boots_s
        self.state, self.states, self.word = "disabled", [], 0
        self.pending, self.homing_bits, self.homing = None, 0x0400, False
        self.bench_heard_at, self.cancel_homing_at_mm = None, -1e9
        self.forgets = set()  # objects that take a write and keep their value
        self.write_only = set()
        self.reads_between_syncs = True
        self.modes, self.mode_ticks = {1, 6, 8}, 4  # that it has, and how often it looks at 0x6060
        self.synced_at, self.sync_error = None, False
        self.set_point_mm, self.acknowledged, self.set_points = None, False, 0
        self.profile_ticks = 1  # how often profile position mode looks at the control word

    def has_only(self, *modes):
        self.modes = set(modes)
        self.objects[0x6502, 0][1] = sum(MODE_BITS[mode] for mode in modes)

    def __getitem__(self, key):
        if key == STATUS:
            of_mode = {1: self.acknowledged << 12, 6: self.homing_bits}.get(self[0x6061, 0], 0)
            return STATES[self.state] | 0x200 | of_mode
        if key == ACTUAL:
            counts = (self.mm - self.zero_mm) * self.counts_per_mm
            return counts if self.objects[key][0] == "f" else round(counts)
        return self.objects[key][1]

    def fail(self, code=0x2310):
        self.say(0x81, struct.pack("<HB5x", code, 1))
        self.enter("fault", told=False)

    @staticmethod
    def is_off_frame(frame):
        by_pdo = frame.id == 0x201 and frame.data[:2] == b"\0\0"
        return by_pdo or frame.data[:6] == b"\x2b\x40\x60\0\0\0"

    def obey(self, frame):
        if self.nmt is None:
            return
        if frame.id == 0 and frame.data[1] in (0, 1):
            self.nmt = {0x01: OPERATIONAL, 0x80: PRE_OPERATIONAL}[frame.data[0]]
            if self.sync_error:
                self.nmt = PRE_OPERATIONAL
        elif frame.id == 0x601 and frame.data[0] != 0x80:
            self.serve(*struct.unpack("<BHB4s", frame.data))
        elif (0x1016, 1) in self.objects and frame.id == 0x700 + (self[0x1016, 1] >> 16):
            self.bench_heard_at = self.time
        elif self.nmt == OPERATIONAL and frame.id == self[0x1400, 1]:
            self.pending = frame.data
        elif frame.id == 0x80:
            if self.sync_error:
                self.say(0x81, bytes(8))
            self.synced_at, self.sync_error = self.time, False
            if self.nmt == OPERATIONAL:
                self.sync()

    def serve(self, command, index, sub, data):
        key, abort = (index, sub), 0
        if key not in self.objects:
            abort = NO_OBJECT
        elif command == 0x40 and key in self.write_only:
            abort = WRITE_ONLY
        elif command == 0x40:
            value = struct.pack("<" + self.objects[key][0], self[key])
            command, data = 0x43 | 4 - len(value) << 2, value.ljust(4, b"\0")
        elif 4 - (command >> 2 & 3) != struct.calcsize(self.objects[key][0]):
            abort = WRONG_LENGTH
        else:
            abort = self.write(key, *struct.unpack_from("<" + self.objects[key][0], data))
            command, data = 0x60, bytes(4)
        if abort:
            command, data = 0x80, struct.pack("<I", abort)
        self.say(0x581, struct.pack("<BHB", command, index, sub) + data)

    def write(self, key, value):
        (index, sub), group = key, key[0] & 0xFF00
        if key in (STATUS, ACTUAL, (0x6061, 0), (0x1000, 0)):
            return READ_ONLY
        is_mapping = group in (0x1600, 0x1A00)
        if is_mapping and (not self[index - 0x200, 1] & OFF or (sub and self[index, 0])):
            return WRONG_STATE
        in_use = group in (0x1400, 0x1800) and not self[index, 1] & OFF
        if in_use and (sub == 2 or (value ^ self[key]) & ~OFF):
            return BAD_VALUE
        if key == (0x6060, 0) and value not in self.modes:
            return BAD_VALUE
        if key not in self.forgets:
            self.objects[key][1] = value
        if key == (0x1016, 1):
            self.bench_heard_at = None
        if key == CONTROL:
            self.control(value)
        return 0

    def mapped(self, index):
        entries = (self[index, n + 1] for n in range(self[index, 0]))
        keys = [(entry >> 16, entry >> 8 & 0xFF) for entry in entries]
        return keys, "<" + "".join(self.objects[key][0] for key in keys)

    def sync(self):
        if self.pending is not None:
            keys, layout = self.mapped(0x1600)
            for key, value in zip(keys, struct.unpack(layout, self.pending), strict=True):
                self.objects[key][1] = value
            self.pending = None
            self.control(self[CONTROL])
        self.follow_cyclically()
        for n in range(2):
            if not self[0x1800 + n, 1] & OFF and self[0x1800 + n, 2] == 1:
                keys, layout = self.mapped(0x1A00 + n)
                self.say(self[0x1800 + n, 1] & 0x7FF, struct.pack(layout, *(self[k] for k in keys)))

    def control(self, word):
        rising, self.word, state = word & ~self.word, word, self.state
        if state == "fault":
            if rising & 0x80:
                self.enter("disabled")
                self.say(0x81, bytes(8))
        elif not word & 2:
            self.enter("disabled")
        elif not word & 4:
            stays = state in ("enabled", "stopped") and self.objects.get((0x605A, 0), [0, 2])[1] > 4
            self.enter("stopped" if stays else "disabled")
        elif word & 7 == 6 and state != "stopped":
            self.enter("ready")
        elif word & 15 == 7 and state in ("ready", "enabled"):
            self.enter("on")
        elif word & 15 == 15 and state in ("on", "stopped"):
            self.enter("enabled")
        if self.state == "enabled" and self[0x6061, 0] == 6 and rising & 0x10:
            self.homing = self[0x6098, 0] == 17
            self.homing_bits = 0 if self.homing else 0x2400
        elif self.homing and not (self.state == "enabled" and word & 0x10):
            self.homing, self.homing_bits = False, 0x0400

    def enter(self, state, told=True):
        if state != self.state:
            self.state, self.goal_mm, self.set_point_mm = state, self.mm, None
            self.states.append(state)
            self.switch(state in ("enabled", "stopped"), told)

    @property
    def target_mm(self):
        return self[TARGET] / self.counts_per_mm + self.zero_mm

    def follow_cyclically(self):
        if self.state == "enabled" and self[0x6061, 0] == 8:
            self.aim(self.target_mm)

    def follow_profile(self):
        """Bit 4 offers a set-point. Without bit 5, it waits for the last one to be reached."""
        if self.ticks % self.profile_ticks == 0:
            is_free = self.word & 0x20 or self.set_point_mm in (None, self.goal_mm)
            if not self.word & 0x10:
                self.acknowledged = False
            elif is_free and not self.acknowledged:
                assert not self.word & 0x40, "a relative target"
                self.set_point_mm, self.acknowledged = self.target_mm, True
                self.set_points += 1
        if self.set_point_mm is not None:
            most = self[0x6081, 0] / abs(self.counts_per_mm) * STEP_S
            self.aim(min(max(self.set_point_mm, self.goal_mm - most), self.goal_mm + most))

    def watch_sync(self):
        period_s = self[0x1006, 0] / 1e6
        if period_s and self.synced_at and self.time - self.synced_at > 1.5 * period_s:
            self.synced_at, self.sync_error, self.nmt = None, True, PRE_OPERATIONAL
            self.say(0x81, struct.pack("<HB5x", 0x8100, 0x11))

    def tick(self):
        if self.nmt is None:
            if self.time >= self.booted_at:
                self.nmt = PRE_OPERATIONAL
                self.say(0x701, [0])
            return
        if self.ticks % self.mode_ticks == 0:
            self.objects[0x6061, 0][1] = self[0x6060, 0]
        if self.reads_between_syncs and self.target_mm != self.goal_mm:
            self.follow_cyclically()
        if self.state == "enabled" and self[0x6061, 0] == 1:
            self.follow_profile()
        self.watch_sync()
        if self[0x1017, 0] and self.ticks % self[0x1017, 0] == 0:
            self.say(0x701, [self.nmt])
        if (
            self.bench_heard_at
            and self.time - self.bench_heard_at > (self[0x1016, 1] & 0xFFFF) / 1e3
        ):
            self.bench_heard_at = None
            self.fail(0x8130)
        if self.homing and self.state == "enabled":
            self.goal_mm -= 10 * STEP_S
            if self.mm <= 0:
                self.homing, self.homing_bits, self.zero_mm, self.goal_mm = False, 0x1400, 0.0, 0.0
            elif self.mm <= self.cancel_homing_at_mm:
                self.homing, self.homing_bits = False, 0x0400
