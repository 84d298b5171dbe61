"""Sensors that print text."""

import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import InputError
from bench.io.links.address import parse_address
from bench.io.links.lines import LineFraming, value_of
from bench.io.links.link import Frame
from bench.io.links.opening import open_link


def read(data, size=10**6, **options):
    framing, ignored = LineFraming(**options), Counter()
    pieces = [b"\n", *(data[at : at + size] for at in range(0, len(data), size))]
    return [value_of(frame) for p in pieces for frame in framing.decode(p, ignored)], ignored


@pytest.mark.parametrize(
    ("line", "values"),
    [
        (b"123.4\n", [123.4]),
        (b"-.5\r", [-0.5]),
        (b"+1.25E+03\r\n", [1250]),
        (b"ST,GS,-  12.34kg\r\n", [-12.34]),
        (b"\x02+0012.5\x03", [12.5]),
        (b"Load_cell output val: -7.25\r\n", [-7.25]),
        ("3.5 N\u00b7m\n".encode(), [3.5]),
        (b"(1045,12)\n", [1045, 12]),
        (b"Load (kg): 3.25\n", [3.25]),
        (b"1045,-12.5,3\n", [1045, -12.5, 3]),
        (b"ch1=4.5;ch2=-6\t\n", [4.5, -6]),
        (b"\r\n \r\n8\n", [8]),
    ],
)
@pytest.mark.parametrize("size", [1, 100])
def test_lines_as_sensors_print_them(line, values, size):
    assert read(line, size, columns=len(values)) == (values, {})


def test_a_decimal_comma_is_read_only_when_asked_for():
    assert read(b"-12,5 N;3\n", columns=2, decimal_comma=True) == ([-12.5, 3], {})
    assert read(b"-12,5 N\n") == ([], {"unreadable": 1})


@pytest.mark.parametrize(
    "line",
    [
        b"HX711 v1.2 ready",
        b"nan",
        b"OL",
        b"3.25- kg",
        b"(3.25)",
        b"Net ( 3.25 kg )",
        b"#DIV/0!",
        "#ДЕЛ/0!".encode(),
        b"Err:502",
        b"-1.#IND",
        b"1e999",
        b"12.3 45.6",
        b"12.312.4",  # a lost line end
        b"1\xff3.4",
        b"\xff23.4",
        b"\x0023.4",
        b"12\xff",
        "\u221212.5".encode(),  # not to be read without its sign
        "\u2212 12.5".encode(),
        b"1" + b" " * 600,
    ],
)
def test_a_line_that_is_no_reading_gives_none_and_spoils_no_other(line):
    assert read(b"1\n" + line + b"\n2\n", 7) == ([1, 2], {"unreadable": 1})


@given(st.binary(max_size=100) | st.text("0129.,+-eE \n", max_size=100).map(str.encode))
def test_any_bytes_give_finite_numbers_however_they_are_split(noise):
    values, _ = read(noise + b"\n7\n")
    assert all(map(math.isfinite, values))
    assert values[-1] == 7
    assert values == read(noise + b"\n7\n", 3)[0]


def test_a_port_gives_a_frame_a_column_and_drops_the_line_that_it_opened_in(port, collect):
    address = parse_address(f"lines:{port.path}@19200,Columns=2,decimal=Comma", sensor=True)
    with open_link(address) as link:
        port.write(b"3,4 5\r\nready\r\n123,4 5\r\n")
        assert [(f.id, value_of(f)) for f in collect(link, 2)] == [(1, 123.4), (2, 5)]
        assert link.complaint.startswith("the line 'ready' does not hold exactly 2 numbers; ")
        assert link.send([Frame(0, b"MEAS:TORQ?\r\n")])
    assert port.everything() == b"MEAS:TORQ?\r\n"


def test_the_format_reaches_the_port():
    with open_link(parse_address("lines:loop://,format=7E1", sensor=True)) as link:
        settings = link._port.get_settings()
    assert [settings[k] for k in ("baudrate", "bytesize", "parity", "stopbits")] == [
        9600,
        7,
        "E",
        1,
    ]


@pytest.mark.parametrize("option", ["columns=0", "columns=two", "decimal=dot", "format=even"])
def test_a_wrong_option_is_refused(option):
    with pytest.raises(InputError, match=f"{option.partition('=')[0]} must be"):
        parse_address(f"lines:COM3,{option}", sensor=True)
