"""A sensor that prints its readings as lines of text, such as `ST,GS,+  12.34 kg`.

Each number becomes a frame of its own, whose id is its column, counted from 1. Text has no
checksum, so a line with too few or too many numbers is dropped whole: its columns may have moved.
"""

import math
import re
import struct
from collections import Counter
from collections.abc import Sequence

from bench.io.links.link import Frame

LONGEST = 512
_VALUE = struct.Struct("<d")
_LINE_END = re.compile(rb"[\r\n\x02\x03]")  # scales often put a reading between STX and ETX
# Scales pad between the sign and the digits. Digits that follow a letter, as in `ch1`, are a name.
_NUMBER = r"(?:([-+]) *|(?<![\w{0}]))((?>\d+(?:[{0}]\d*)?|[{0}]\d+)(?:[eE][-+]?\d+)?+)(?![{0}]\d|-)"
_UNIT_SIGNS = re.compile(rb"\xc2?[\xb0\xb5\xb7](?=[A-Za-z])")  # degree, micro, dot; UTF-8 or not
# These hold digits but no reading: (3.25), which may stand for -3.25, and the marks of a failed
# calculation, such as #DIV/0!, Err:502 and -1.#IND.
_NO_READING = r"\( *\d*[{0}]?\d+ *[A-Za-z%]* *\)|#\S+/0!|Err:\d\d\d|\d[.,]#"
_NOT_TEXT = re.compile(rb"[^\t -~]")


def value_of(frame: Frame) -> float:
    return float(_VALUE.unpack(frame.data)[0])


class LineFraming:
    def __init__(self, columns: int = 1, decimal_comma: bool = False) -> None:
        self.complaint = ""
        self._columns = columns
        mark = "," if decimal_comma else "."
        self._number = re.compile(_NUMBER.format(mark))
        self._no_reading = re.compile(_NO_READING.format(mark).encode())
        self._rest = b""
        self._begun = False

    def encode(self, frames: Sequence[Frame]) -> bytes:
        """A frame's data goes out as it is, for a sensor that must be asked."""
        return b"".join(frame.data for frame in frames)

    def decode(self, data: bytes, ignored: Counter[str]) -> list[Frame]:
        *lines, rest = _LINE_END.split(self._rest + data)
        self._rest = rest[: LONGEST + 1]  # too long already, if it is cut
        if lines and not self._begun:  # the port may have opened half-way through a number
            lines, self._begun = lines[1:], True
        frames: list[Frame] = []
        for line in filter(bytes.strip, lines):
            values = self._values(line)
            if len(values) == self._columns and all(map(math.isfinite, values)):
                frames += (Frame(at, _VALUE.pack(value)) for at, value in enumerate(values, 1))
            else:
                ignored["unreadable"] += 1
                self.complaint = (
                    f"the line {line[:60].decode('latin-1')!a} does not hold exactly "
                    f"{self._columns} number{'s' * (self._columns > 1)}; see the link's baudrate, "
                    "format, columns and decimal options"
                )
        return frames

    def _values(self, line: bytes) -> list[float]:
        """None from a line with noise in it, which may have been a digit or a sign."""
        text = _UNIT_SIGNS.sub(b" ", line)
        if len(line) > LONGEST or _NOT_TEXT.search(text) or self._no_reading.search(text):
            return []
        found = self._number.findall(text.decode())
        return [float(sign + digits.replace(",", ".")) for sign, digits in found]
