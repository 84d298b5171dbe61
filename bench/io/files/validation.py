"""Documents to typed sections, with errors that name the file, the key and the cause."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from bench.errors import InputError
from plant.wording import cause_of

MAX_PROBLEMS_SHOWN = 5

Model = TypeVar("Model", bound=BaseModel)


class InvalidKeys(InputError):
    """Bad input that can be pinned on keys: `problems` maps each dotted key to its cause."""

    def __init__(self, source: str, problems: dict[str, str]) -> None:
        super().__init__(source, problems)
        self.source, self.problems = source, problems

    def __str__(self) -> str:
        lines = [": ".join(filter(None, (self.source, *item))) for item in self.problems.items()]
        hidden = len(lines) - MAX_PROBLEMS_SHOWN
        return "\n".join(lines[:MAX_PROBLEMS_SHOWN] + [f"and {hidden} more"] * (hidden > 0))


def validate(model: type[Model], document: Any, source: str, prefix: str = "") -> Model:
    """`prefix` is the dotted key at which `document` stands in its file."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        found = [problem for problem in error.errors() if not _follows_from_another(problem)]
        # A mistyped key comes first: it is often the reason why another is missing.
        found.sort(key=lambda problem: problem["type"] != "extra_forbidden")
        problems = {_key(prefix, problem): _cause(model, problem) for problem in found}
        raise InvalidKeys(source, problems) from None
    except UnicodeEncodeError:  # the validator cannot pass on a message that quotes such text
        raise InvalidKeys(source, {prefix: "holds text that is not Unicode"}) from None


def suggestion(word: str, known: list[str]) -> str:
    """The end of an error message: the nearest right word, or else the choice."""
    nearest = [name for name in known if name.startswith(f"{word}_")]
    nearest = nearest or difflib.get_close_matches(word, known, n=1, cutoff=0.55)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(known)}"


def _key(prefix: str, problem: Mapping[str, Any]) -> str:
    # Labels in brackets, <member of a union> and [key], are no part of the user's key.
    parts = [str(part) for part in problem["loc"] if not str(part).startswith(("<", "[key]"))]
    return ".".join(filter(None, (prefix, *parts)))


def _cause(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    cause, location = cause_of(problem), problem["loc"]
    if problem["type"] == "extra_forbidden":
        return f"{cause}; {suggestion(str(location[-1]), _keys_beside(model, location))}"
    return cause


def _follows_from_another(problem: Mapping[str, Any]) -> bool:
    """The validator counts only a list's good items, so a bad one may make it seem too short."""
    return problem["type"] == "too_short" and len(problem["input"]) >= problem["ctx"]["min_length"]


def _keys_beside(model: type[BaseModel], location: tuple[Any, ...]) -> list[str]:
    """The keys that may stand where an unknown one does."""
    models = [model]
    for part in location[:-1]:
        fields = [each.model_fields[part] for each in models if part in each.model_fields]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    # Of a union of tables, one that has the key is not the one that refused it.
    models = [each for each in models if location[-1] not in each.model_fields]
    return list(dict.fromkeys(key for each in models for key in each.model_fields))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
