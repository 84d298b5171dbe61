"""An exported firmware.elf under QEMU, in lock-step. Its board/lockstep.c is the other end."""

import shutil
import struct
import tempfile
from pathlib import Path

from bench.errors import BenchError
from bench.simulation.controllers.child import START_TIMEOUT_S, Child, Ended
from bench.simulation.controllers.library import FRAME_BYTES, Calibration

QEMU = "qemu-system-arm"
# With shift=7 an instruction takes 128 ns, in which the 25 MHz timer counts 3.2.
OPTIONS = (
    "-M mps2-an385 -nic none -display none -monitor none -serial none -no-reboot "
    "-icount shift=7 -semihosting-config enable=on,target=native"
)
COUNTS_PER_INSTRUCTION = 3.2
LONGEST_TICK = round(2**24 / COUNTS_PER_INSTRUCTION)
MARK = b"clutchbench lock-step 1\0"
ELF, FOR_ARM = b"\x7fELF", b"\x28\0"
MAX_BYTES = 2**26

CALIBRATE, START, TICK = (struct.pack("<I", kind) for kind in range(3))
DONE, REFUSED, CRASHED, HUNG = range(4)
REPLY = struct.Struct("<III")  # outcome, counts or an address, stack bytes; then the frames


class Image:
    """Stands in for a `Library`."""

    speaks_frames = True

    def __init__(self, path: str, reply_timeout_s: float) -> None:
        _check(Path(path))
        if shutil.which(QEMU) is None:
            raise BenchError(f"{QEMU} is not on PATH; on Debian, install the package of that name")
        self.figures = {"max_tick_instructions": 0, "max_stack_bytes": 0}
        self._timeout_s, self._calibrated = reply_timeout_s, False
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        command = [QEMU, *OPTIONS.split(), "-kernel", path]
        self._qemu = Child(command, tied=True, stderr=self._errors)

    def start(self, calibration: Calibration) -> None:
        for name, value in () if self._calibrated else calibration.items():
            numbers = value if isinstance(value, tuple) else (value,)
            entry = struct.pack(f"<48s{len(numbers)}i", name.encode(), *numbers)
            if self._ask(CALIBRATE + entry, START_TIMEOUT_S)[0] == REFUSED:
                raise BenchError(f"has no room for the calibration's {name}; export it again")
        self._calibrated = True
        self._ask(START, self._timeout_s)

    def tick(self, received: bytes) -> tuple[int, bytes]:
        _, counts, stack, sent = self._ask(TICK + received, self._timeout_s)
        for name, now in zip(self.figures, (counts / COUNTS_PER_INSTRUCTION, stack), strict=True):
            self.figures[name] = max(self.figures[name], round(now))
        return len(sent) // FRAME_BYTES, sent

    def close(self) -> None:
        self._qemu.close()
        self._errors.close()

    def _ask(self, request: bytes, timeout_s: float) -> tuple[int, int, int, bytes]:
        try:
            reply = self._qemu.ask(request, timeout_s)
        except Ended as error:
            raise BenchError(self._last_words() or f"{QEMU} {error}") from None
        if len(reply) % FRAME_BYTES != REPLY.size:
            raise BenchError("wrote something to the host that is not a reply")
        outcome, number, stack = REPLY.unpack_from(reply)
        if outcome == CRASHED:
            raise BenchError(f"crashed: a fault at address {number:#x}")
        if outcome == HUNG:
            raise BenchError(f"hung: a tick passed {LONGEST_TICK:,} instructions, at {number:#x}")
        return outcome, number, stack, reply[REPLY.size :]

    def _last_words(self) -> str:
        self._errors.seek(0)
        lines = self._errors.read(4096).decode(errors="replace").splitlines()
        said = next((line for line in lines if line and "warning" not in line), "")
        if "Lockup" in said:
            return "crashed: the processor locked up, as when the stack overflows; see STACK_BYTES"
        return said and f"{QEMU} ended: {said}"


def _check(path: Path) -> None:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES)
    if not content.startswith(ELF) or content[18:20] != FOR_ARM:
        raise BenchError("is not an ELF image for an Arm processor")
    if MARK not in content:
        raise BenchError(
            "is not an image for lock-step; give the firmware.elf that `make` builds in the "
            "folder from `clutchbench export firmware`"
        )
