"""Every key of every kind of file, given bad values of every shape."""

import datetime
import math
import re
from typing import get_args

import pytest
from pydantic import BaseModel
from pydantic_core.core_schema import ErrorType

import bench.hil.rig.file
import bench.studies.sweep.definition
import bench.ui.workbench.app  # noqa: F401
import plant.design.spec  # noqa: F401
from bench import InputError, load_scenario
from bench.io.files.validation import InvalidKeys, validate
from plant.wording import cause_of

SCALARS = [None, True, -1e30, -1, 0, 0.5, 10**30, math.nan, "", "?", "x" * 3000, "\ud800"]
SHAPES = [
    *SCALARS,
    datetime.date(2020, 1, 1),
    *([each] for each in SCALARS),
    *({"x": each} for each in SCALARS),
    *([[], [[]], [[1]], [[1, 2, 3]], [[1, "x"]], [{}], [1] * 300, ["x"] * 300, [{}] * 300]),
    *({}, {1: 1}, {f"k{number}": 1 for number in range(300)}),
]
THEIRS = re.compile(r"should|[Ii]nput |after validation|Tuple|valid |Value error|cannot be [^a-z]")


def models(base=BaseModel):
    for model in base.__subclasses__():
        if model.__module__.startswith(("bench.", "plant.")):
            yield model
        yield from models(model)


def problems(model, document):
    try:
        validate(model, document, "file.toml")
    except InvalidKeys as error:
        assert str(error).startswith("file.toml: ")
        return error.problems
    return {}


def test_no_bad_value_gets_the_validators_words():
    found = set(models())
    kinds = {"Scenario", "ClutchUnit", "Spec", "Library", "RigFile", "SweepFile", "Draft"}
    assert kinds <= {model.__name__ for model in found}
    wrong = {}
    for model in found:
        for name in model.model_fields:
            for value in SHAPES:
                for key, cause in problems(model, {name: value}).items():
                    if THEIRS.search(cause) or not re.fullmatch(r"(\w+(\.\w+)*)?", key):
                        wrong[model.__name__, name] = key, cause[:200]
    assert not wrong, "\n".join(map(str, wrong.items()))


@pytest.mark.parametrize("kind", [*get_args(ErrorType), "yet_to_be_invented"])
def test_every_type_of_error_has_words_of_ours(kind):
    names = ["min_length", "max_length", "pattern", "expected", "gt", "ge", "lt", "le", "error"]
    problem = {"type": kind, "msg": "theirs", "input": 7, "ctx": dict.fromkeys(names, 1)}
    assert re.fullmatch(
        r"must be .*, not 7|cannot be 7|is .*|(unknown|a) key.*|1", cause_of(problem)
    )


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("vehicle.gearbox.ratios", [1] * 19, ": must be a list of at most 18, but has 19"),
        ("vehicle.gearbox.ratios", [], ": must be a list of 1 or more, but has 0"),
        ("vehicle.gearbox.ratios", ["low"], ".0: must be a number, not 'low'"),
        ("duration_s", "long", ": must be a number, not 'long'"),
    ],
)
def test_the_message_names_file_key_value_and_what_is_allowed(key, value, said):
    with pytest.raises(InputError) as caught:
        load_scenario("launch", {key: value})
    assert re.fullmatch(rf"\S*launch\S*: {re.escape(key + said)}", str(caught.value))
