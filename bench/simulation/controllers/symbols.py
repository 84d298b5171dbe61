"""A C or C++ library's variables, found in its DWARF debug information. Nothing is loaded or run.

A name is written as in C: `gain`, `pid.integral`, `maps[1].rpm[3]`. `maps.1.rpm.3` is the same.
Where two variables share a name, its function, namespace or file goes first: `loop::count`,
`tcu.c::count`. Messages leave out the library's name, which the caller adds.
"""

import os
import re
from collections.abc import Iterator
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from elftools.common.exceptions import DWARFError, ELFError
from elftools.dwarf.dwarf_expr import DWARFExprParser
from elftools.elf.constants import P_FLAGS
from elftools.elf.elffile import ELFFile

from bench.errors import InputError
from bench.io.files.validation import suggestion
from bench.simulation.controllers.variables import matching, steps_of

Entry = Any  # one entry of the debug information, a DIE

_QUALIFIERS = ("typedef", "const_type", "volatile_type", "atomic_type", "restrict_type")
_RECORDS = ("structure_type", "class_type", "union_type")
_SCOPES = ("subprogram", "namespace", "lexical_block")
# The kind of number, by DW_AT_encoding: boolean, float, signed (char), unsigned (char), UTF.
_ENCODINGS = {2: "b", 4: "f", 5: "i", 6: "i", 7: "u", 8: "u", 16: "u"}


class Symbol(NamedTuple):
    """A number in a library."""

    offset: int  # in bytes, from the address at which the library is loaded
    dtype: str  # as numpy spells it: b1, i1 to i8, u1 to u8, f4 or f8
    constant: bool
    first_bit: int = 0
    bits: int = 0  # 0 unless it is a bit field, whose `dtype` is then that of the word around it


def find_symbol(library: str, name: str, *, to_write: bool = False) -> Symbol:
    """Raises `InputError`, starting with `name`, unless that is one number at a fixed place."""
    status = os.stat(library)
    symbol = _read(library, status.st_mtime_ns, status.st_size).find(name)
    if to_write and symbol.constant:
        raise InputError(f"{name} is a constant, so it cannot be set; declare it without const")
    return symbol


@lru_cache(maxsize=8)
def _read(library: str, *version: int) -> "_Symbols":
    try:
        return _Symbols(ELFFile(BytesIO(Path(library).read_bytes())))
    except (ELFError, DWARFError) as error:
        raise InputError(
            f"variables are found only in an ELF library with DWARF, as on Linux: {error}"
        ) from None


class _Symbols:
    def __init__(self, elf: Any) -> None:
        if not elf.has_dwarf_info(strict=True):
            raise InputError("has no debug information, which names its variables; build with -g")
        self._segments = [segment.header for segment in elf.iter_segments()]
        self._found: dict[str, Symbol] = {}
        self._variables: dict[str, Entry] = {}  # by file, scopes and name, joined with ::
        for unit in elf.get_dwarf_info().iter_CUs():
            top = unit.get_top_DIE()
            for name, entry in _variables_in(top, Path(_name(top)).name):
                if name not in self._variables or _address(entry) is not None:
                    self._variables[name] = entry

    def find(self, name: str) -> Symbol:
        if name not in self._found:
            try:
                self._found[name] = self._find(name)
            except InputError as error:
                raise InputError(f"{name} {error}") from None
        return self._found[name]

    def _find(self, name: str) -> Symbol:
        scope, colons, rest = name.rpartition("::")
        root, *steps = steps_of(rest)
        so_far = scope + colons + root
        variable = self._variable(so_far)
        offset = _address(variable)
        if offset is None or not self._segments_at(offset, "PT_LOAD"):
            if _plain_type(variable)[1]:
                raise InputError("is a constant, which the compiler has built into the code")
            raise InputError(
                "was optimised away, or has no fixed address; declare it volatile, or build "
                "with -O0"
            )
        entry, constant = variable, not self._is_writable(offset)
        while True:
            kind, is_const = _plain_type(entry)
            constant |= is_const
            if _tag(kind) == "array_type":
                entry, (place, so_far) = kind, _item(kind, steps, so_far)
            elif _tag(kind) in _RECORDS:
                entry, place, so_far = _member(kind, steps, so_far)
            else:
                break
            offset += place
        dtype = _dtype(kind)
        if dtype is None:
            what = "a pointer, which is not followed" if "pointer" in kind.tag else "no such number"
            raise InputError(f"is not an integer, a bool, a float or a double: {so_far} is {what}")
        if steps:
            raise InputError(f"is unknown: {so_far} is a number, with no members or items")
        return _with_bits(Symbol(offset, dtype, constant), entry)

    def _variable(self, name: str) -> Entry:
        """A variable at a file's top level hides those in functions, as it does for C's linker."""
        scope, colons, last = name.rpartition("::")
        known = sorted({full.rpartition("::")[2] for full in self._variables})
        name = scope + colons + (matching(last, known) or last)
        named = [full for full in self._variables if f"::{full}".endswith(f"::{name}")]
        named = [full for full in named if full.partition("::")[2] == name] or named
        by_address = {_address(self._variables[full]): full for full in named}
        if len(by_address) > 1:
            by_address.pop(None, None)
        if len(by_address) > 1:
            raise InputError(f"names several variables; write {' or '.join(by_address.values())}")
        if not named:
            hint = suggestion(last, known) if known else "there is none"
            raise InputError(f"is no global or static variable; {hint}")
        return self._variables[by_address.popitem()[1]]

    def _segments_at(self, offset: int, kind: str) -> list[Any]:
        segments = (each for each in self._segments if each.p_type == kind)
        return [each for each in segments if 0 <= offset - each.p_vaddr < each.p_memsz]

    def _is_writable(self, offset: int) -> bool:
        """The compiler also moves a static to read-only memory if the code never writes it."""
        if self._segments_at(offset, "PT_GNU_RELRO"):
            return False
        return any(each.p_flags & P_FLAGS.PF_W for each in self._segments_at(offset, "PT_LOAD"))


def _variables_in(scope: Entry, path: str) -> Iterator[tuple[str, Entry]]:
    for entry in scope.iter_children():
        if _tag(entry) in _SCOPES:
            yield from _variables_in(entry, f"{path}::{_name(entry)}" if _name(entry) else path)
        elif _tag(entry) == "variable" and "DW_AT_declaration" not in entry.attributes:
            is_local = _tag(scope) in ("subprogram", "lexical_block") and _address(entry) is None
            if _name(entry) and not is_local:
                yield "::".join((path, *_declared_in(entry), _name(entry))), entry


def _declared_in(entry: Entry) -> list[str]:
    """C++ defines a variable of a namespace or class at the top level, apart from its scopes."""
    if "DW_AT_specification" not in entry.attributes:
        return []
    scopes: list[str] = []
    scope = entry.get_DIE_from_attribute("DW_AT_specification").get_parent()
    while scope.get_parent() is not None:
        scopes.insert(0, _name(scope))
        scope = scope.get_parent()
    return [name for name in scopes if name]


def _tag(entry: Entry) -> str:
    return str(entry.tag).removeprefix("DW_TAG_")


def _having(entry: Entry, attribute: str) -> Entry | None:
    """The entry, or else the declaration that it completes, whichever has the attribute."""
    if attribute in entry.attributes:
        return entry
    for link in ("DW_AT_specification", "DW_AT_abstract_origin"):
        if link in entry.attributes:
            return _having(entry.get_DIE_from_attribute(link), attribute)
    return None


def _value(entry: Entry, name: str, default: Any = None) -> Any:
    owner = _having(entry, f"DW_AT_{name}")
    return default if owner is None else owner.attributes[f"DW_AT_{name}"].value


def _name(entry: Entry) -> str:
    return os.fsdecode(_value(entry, "name", b""))


def _address(variable: Entry) -> int | None:
    location = variable.attributes.get("DW_AT_location")
    if location is None or not isinstance(location.value, list):
        return None
    steps = DWARFExprParser(variable.cu.structs).parse_expr(location.value)
    if [step.op_name for step in steps] == ["DW_OP_addrx"]:
        return int(variable.dwarfinfo.get_addr(variable.cu, steps[0].args[0]))
    return int(steps[0].args[0]) if [step.op_name for step in steps] == ["DW_OP_addr"] else None


def _plain_type(entry: Entry) -> tuple[Entry, bool]:
    """An entry's type behind its typedefs and qualifiers, and whether one of them is const."""
    constant = False
    while (owner := _having(entry, "DW_AT_type")) is not None:
        entry = owner.get_DIE_from_attribute("DW_AT_type")
        constant |= _tag(entry) == "const_type"
        if _tag(entry) not in _QUALIFIERS:
            break
    return entry, constant


def _lengths(array: Entry) -> list[int]:
    ranges = array.iter_children()
    return [_value(each, "count", _value(each, "upper_bound", -1) + 1) for each in ranges]


def _size(kind: Entry) -> int:
    if _tag(kind) != "array_type":
        return int(_value(kind, "byte_size", kind.cu["address_size"]))
    size = _size(_plain_type(kind)[0])
    for length in _lengths(kind):
        size *= length
    return size


def _item(array: Entry, steps: list[str], so_far: str) -> tuple[int, str]:
    """Takes an index off `steps` for each dimension. Returns the item's place and name."""
    index = 0
    for length in _lengths(array):
        step = steps.pop(0) if steps else ""
        if not step.isdecimal() or int(step) >= length:
            raise InputError(
                f"is no single number: {so_far} is an array; name one of {so_far}[0] to "
                f"{so_far}[{length - 1}]"
            )
        index, so_far = index * length + int(step), f"{so_far}[{step}]"
    return index * _size(_plain_type(array)[0]), so_far


def _member(record: Entry, steps: list[str], so_far: str) -> tuple[Entry, int, str]:
    """Takes a member's name off `steps`. Returns the member, its place and its full name."""
    members = {f"{so_far}.{_name(member)}": (member, place) for member, place in _members(record)}
    if not steps:
        raise InputError(f"is no single number, but a struct; choose from {', '.join(members)}")
    so_far += f".{steps.pop(0)}"
    if (found := matching(so_far, members)) is None:
        raise InputError(f"is no member of its struct; {suggestion(so_far, list(members))}")
    return *members[found], found


def _members(record: Entry) -> Iterator[tuple[Entry, int]]:
    """Each member with its place, including those of base classes and of members with no name."""
    for child in record.iter_children():
        place = _value(child, "data_member_location", 0)
        is_stored = _tag(child) in ("member", "inheritance") and not _value(child, "external")
        if not is_stored or not isinstance(place, int):  # A virtual base has no fixed place.
            continue
        if _name(child):
            yield child, place
        else:
            yield from ((each, place + inner) for each, inner in _members(_plain_type(child)[0]))


def _dtype(kind: Entry) -> str | None:
    if _tag(kind) == "enumeration_type" and "DW_AT_type" in kind.attributes:
        kind = _plain_type(kind)[0]
    dtype = f"{_ENCODINGS.get(_value(kind, 'encoding'))}{_size(kind)}"
    return dtype if re.fullmatch("b1|[iu][1248]|f[48]", dtype) else None


def _with_bits(symbol: Symbol, member: Entry) -> Symbol:
    """For a bit field, the symbol moves to the word that holds it."""
    bits, size = _value(member, "bit_size", 0), int(symbol.dtype[1:])
    if not bits:
        return symbol
    first_bit = _value(member, "data_bit_offset")
    if first_bit is None:  # Before DWARF 5, bits count from the top of the word.
        first_bit = 8 * _value(member, "byte_size", size) - _value(member, "bit_offset") - bits
    words, first_bit = divmod(first_bit, 8 * size)
    if first_bit + bits > 8 * size:
        raise InputError("is a packed bit field that spans two words, which is not supported")
    return symbol._replace(offset=symbol.offset + words * size, first_bit=first_bit, bits=bits)
