"""The variables of a Python object: its attributes, and those of its members and items.

The host process imports this, so it imports all but the standard library only when it is needed.
"""

import dis
import inspect
import math
import numbers
import operator
import reprlib
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial, reduce
from typing import Any

from bench.errors import BenchError, InputError
from bench.simulation.controllers.variables import Use, Variable, Variables, matching, steps_of

Step = tuple[bool, Any]  # whether it is an item, and its key or the attribute's name


class PythonVariables(Variables):
    root: Any = None
    state: type | None = None  # For firmware in the subset, this gives the fields their types.

    def __init__(self) -> None:
        super().__init__(self._attribute)
        self._attributes: dict[str, str] = {}  # the path of each name that has no item in it

    def copier(self, into: memoryview) -> Callable[[], None]:
        """One call gets them all, as long as each is an attribute that holds a number."""
        one_by_one = super().copier(into)
        paths = [self._attributes.get(name, "") for name in self.wanted.watch]
        if len(paths) < 2 or not all(paths):
            return one_by_one
        get_all, root = operator.attrgetter(*paths), self.root
        pack_into = struct.Struct(f"{len(paths)}d").pack_into

        def copy() -> None:
            try:
                pack_into(into, 0, *get_all(root))
            except Exception:
                one_by_one()

        return copy

    def _attribute(self, name: str, use: Use) -> Variable:
        limits, words = None, steps_of(name)
        if self.state is not None:
            from bench.compiler.kinds import Record
            from bench.simulation.controllers.memory_variables import field_of, layout_of, limits_of

            field = field_of(layout_of(Record(self.state)), name)
            limits, words = limits_of(field.dtype), field.steps
        steps, value = _walked(self.root, name, words, may_come_later=use is Use.WATCH)
        if not any(is_item for is_item, _ in steps):
            self._attributes[name] = ".".join(key for _, key in steps)
        if getattr(value, "shape", None) == () and hasattr(value, "dtype"):
            from bench.simulation.controllers.memory_variables import limits_of

            limits = limits_of(value.dtype)
        elif not isinstance(value, numbers.Real | None):
            raise InputError(f"{name} is no number, but {reprlib.repr(value)}")
        elif isinstance(value, bool):
            limits = 0, 1, True
        get = partial(_value_of, self.root, steps, name)
        return Variable(get, partial(_assign, self.root, steps, name, type(value)), *limits or ())


def _walked(root: Any, name: str, words: list[str], may_come_later: bool) -> tuple[list[Step], Any]:
    steps: list[Step] = []
    value = root
    for place, word in enumerate(words):
        is_plain = word in getattr(value, "__dict__", ()) and not word.startswith("__")
        known = {word: (False, word)} if is_plain else _members(value)
        if may_come_later and word not in known and word in _assigned_in(type(value)):
            return [*steps, *((x.isdecimal(), _as_key(x)) for x in words[place:])], None
        if (found := matching(word, known)) is None:
            from bench.io.files.validation import suggestion

            owner = "".join(f"{each}." for each in words[:place])
            choice = [owner + key for key in known if not _is_a_method(value, known[key])]
            hint = suggestion(owner + word, choice[:100]) if choice else "there is none"
            raise InputError(f"{name} is no attribute or item; {hint}")
        steps.append(known[found])
        try:
            value = _take(value, steps[-1])
        except Exception as error:
            raise InputError(f"{name} cannot be read: {error!r}") from None
    return steps, value


def _as_key(word: str) -> int | str:
    return int(word) if word.isdecimal() else word


def _members(owner: Any) -> dict[str, Step]:
    """Python's own special attributes are left out, since they lead to everything else."""
    if isinstance(owner, Mapping):
        return {str(key): (True, key) for key in owner}
    members: dict[str, Step] = {}
    with suppress(TypeError):
        members = {str(index): (True, index) for index in range(len(owner))}
    if isinstance(owner, numbers.Real):
        return members
    return members | {name: (False, name) for name in dir(owner) if not name.startswith("__")}


def _is_a_method(owner: Any, step: Step) -> bool:
    return not step[0] and callable(getattr(type(owner), step[1], None))


def _assigned_in(kind: type) -> Iterator[str]:
    """The attributes that a class's methods assign."""
    for each in kind.__mro__:
        for method in filter(inspect.isfunction, vars(each).values()):
            yield from (x.argval for x in dis.get_instructions(method) if x.opname == "STORE_ATTR")


def _take(owner: Any, step: Step) -> Any:
    return owner[step[1]] if step[0] else getattr(owner, step[1])


def _value_of(root: Any, steps: list[Step], name: str) -> float:
    """NaN while the variable is None, or does not exist."""
    try:
        value = reduce(_take, steps, root)
        return math.nan if value is None else float(value)
    except (AttributeError, LookupError):
        return math.nan
    except Exception as error:
        raise BenchError(f"{name} cannot be watched as a number: {error}") from None


def _assign(root: Any, steps: list[Step], name: str, kind: type, value: float) -> None:
    """An int, a bool or an enum stays one, if the value is whole."""
    is_item, key = steps[-1]
    put: Callable[..., None] = operator.setitem if is_item else setattr
    try:
        typed = kind(int(value)) if issubclass(kind, int) and value % 1 == 0 else value
        put(reduce(_take, steps[:-1], root), key, typed)
    except Exception as error:
        raise InputError(f"{name} cannot be set to {value:.12g}: {error}") from None
