"""A firmware file as `--part` takes it. A part has no frames, so it maps only variables."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, StrictStr, model_validator

from bench.errors import InputError
from bench.io.files.validation import validate
from bench.simulation.controllers.firmware_file import FirmwareTable, built, document_of
from bench.simulation.controllers.source import Source
from bench.simulation.mapping.tables import Scaled
from bench.simulation.mapping.unit_table import by_dotted_name
from plant.fields import Section, setting


class PartVariable(Scaled):
    variable: StrictStr = setting(..., "The variable that stands for a name of the [[part]]")

    @model_validator(mode="after")
    def _can_be_inverted(self) -> Self:
        if abs(self.scale) < 1e-12:
            raise ValueError("scale cannot be zero")
        return self


Mappings = Annotated[dict[str, PartVariable], BeforeValidator(by_dotted_name)]


class PartTable(Section):
    send: Mappings = setting({}, "Of its reads")
    receive: Mappings = setting({}, "Of its writes")


class PartFile(Section):
    format: Literal[1] = setting(1, "Version of the file format")
    firmware: FirmwareTable = setting(..., "The code")
    controller: PartTable = setting(PartTable(), "Variables that have names of their own")


def build_part(source: Source) -> tuple[PartFile, Path, list[Path]]:
    """The file's content, its library, and the files that this was made from."""
    path = Path(source.path or "")
    file = validate(PartFile, document_of(path, path.name), path.name)
    if file.firmware.period_ms is not None:
        raise InputError(f"{path.name}: firmware.period_ms: a part is called at every step")
    return file, *built(file.firmware, path, path.name)
