"""A spec as the calculations read it: by dotted key, with its library entries looked up."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, TypeVar

from pydantic.fields import FieldInfo

from plant.design.kinds import BIKE_ENGINE_RPM, KINDS
from plant.design.library import Library, Steel
from plant.design.spec import Spec
from plant.fields import Section

Item = TypeVar("Item")

# The sections that describe a kind of clutch, and the starts of other keys that it has no use for.
OWN_SECTIONS = {
    "plate": ("diaphragm", "coils"),
    "centrifugal": ("centrifugal",),
    "electromagnetic": ("electromagnet",),
}
_PLATE_ONLY = (
    "diaphragm.", "coils.", "damper.", "rivets.", "spline.", "shaft.", "bolts.", "bearing.",
    "fits.", "linkage.", "clutch.spring", "clutch.worn_reserve", "lining.disc", "lining.faces",
    "lining.cushion_mm", "lining.clearance_mm", "actuator.",
)  # fmt: skip
_UNUSED = {
    "plate": ("centrifugal.", "electromagnet."),
    "centrifugal": (
        *_PLATE_ONLY, "electromagnet.", "lining.inner_diameter_mm", "lining.pressure_model",
        "launch.speed_rpm", "launch.torque_rate_nm_s", "launch.empirical_",
    ),
    "electromagnetic": (*_PLATE_ONLY, "centrifugal."),
}  # fmt: skip


class DesignError(ValueError):
    """The spec asks for something that cannot be built. `key` is the dotted key at fault."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key, self.cause = key, cause


@cache
def spec_fields() -> dict[str, FieldInfo]:
    """Every key of the spec's sections, dotted."""
    sections = {name: field.annotation for name, field in Spec.model_fields.items()}
    return {
        f"{name}.{key}": field
        for name, model in sections.items()
        if isinstance(model, type) and issubclass(model, Section) and model is not Library
        for key, field in model.model_fields.items()
    }


class Brief:
    def __init__(self, spec: Spec, library: Library) -> None:
        self.spec, self.library = spec, library.extended(spec.library)
        self.kind = self.engine_kind = KINDS[spec.vehicle.kind]
        speed = spec.engine.power_rpm or spec.engine.torque_rpm or (spec.engine.max_rpm or 0) / 1.1
        if speed >= BIKE_ENGINE_RPM or spec.vehicle.primary_ratio > 1:
            self.engine_kind = KINDS["motorbike"]
        self.values: dict[str, Any] = {}
        self.given: set[str] = set()
        for dotted in spec_fields():
            name, key = dotted.split(".")
            section = getattr(spec, name)
            if getattr(section, key) is not None:
                self.values[dotted] = getattr(section, key)
                if key in section.model_fields_set:
                    self.given.add(dotted)
        for dotted in spec.assumed:
            if dotted not in spec_fields():
                raise DesignError("assumed", f"{dotted} is not a key of a spec")
        self.type = self._type()
        if self.type == "plate" and spec.lining.faces == 1:
            raise DesignError("lining.faces", "must be even in a plate clutch: each disc has two")
        self.unused = sorted(key for key in self.given if key.startswith(_UNUSED[self.type]))
        for key in self.unused:
            self.given.remove(key)
            del self.values[key]

        self.material = self._entry("lining.material", self.library.lining)
        self.disc = self._entry("lining.disc", self.library.disc)
        self.spring_part = self._entry("diaphragm.part", self.library.diaphragm)
        rims = ("outer_diameter_mm", "inner_diameter_mm")
        self._adopt("lining", self.disc, (*rims, "cushion_mm"))
        self._adopt("diaphragm", self.spring_part, rims)
        self.wet = self._is_wet()
        # A pack is a stack of thin plates in a basket, on one hub. Otherwise each disc has its own.
        stacked = self.wet or spec.vehicle.kind == "motorbike" or (spec.lining.faces or 2) > 4
        self.pack = stacked and self.type == "plate"
        self.spring = self._spring()

    def gives(self, section: str) -> list[str]:
        return sorted(key for key in self.given if key.startswith(f"{section}."))

    def steel(self, part: str) -> Steel:
        steel = self._entry(f"{part}.steel", self.library.steel)
        assert steel is not None
        return steel

    def strength(self, part: str, name: str) -> float:
        """A part's own limit if the spec gives one, else that of its steel."""
        value = self.values.get(f"{part}.{name}", getattr(self.steel(part), name))
        if value is None:
            steel = self.values[f"{part}.steel"]
            raise DesignError(f"{part}.steel", f"the library gives no {name} for {steel}")
        return float(value)

    def _entry(self, key: str, entries: Mapping[str, Item]) -> Item | None:
        name = self.values.get(key)
        if name is not None and name not in entries:
            raise DesignError(
                key, f"{name} is not in the library; choose from {', '.join(entries)}"
            )
        return None if name is None else entries[name]

    def _adopt(self, section: str, part: Section | None, names: Iterable[str]) -> None:
        for name in names:
            key, value = f"{section}.{name}", getattr(part, name, None)
            if value is None:
                continue
            if self.values.setdefault(key, value) != value:
                raise DesignError(key, f"is {self.values[key]:g}, but the catalogue has {value:g}")
            self.given.add(key)

    def _type(self) -> str:
        described = [kind for kind, names in OWN_SECTIONS.items() if any(map(self.gives, names))]
        described = described or ["plate"] * bool(self.spec.clutch.spring)
        if self.spec.clutch.kind is None and len(described) > 1:
            raise DesignError("clutch.kind", f"must say which it is: {' or '.join(described)}")
        return self.spec.clutch.kind or next(iter(described), self.kind.clutch)

    def _is_wet(self) -> bool:
        wet = self.spec.clutch.wet
        if self.material is None:
            usual = self.spec.vehicle.kind == "motorbike" and self.type == "plate"
            return usual if wet is None else wet
        if wet not in (None, self.material.wet):
            runs = "in oil" if self.material.wet else "dry"
            raise DesignError("clutch.wet", f"{self.spec.lining.material} runs {runs}")
        return self.material.wet

    def _spring(self) -> str:
        described = [name for name in ("diaphragm", "coils") if self.gives(name)]
        if self.spec.clutch.spring is None and len(described) == 2:
            raise DesignError("clutch.spring", "must say which clamps: diaphragm or coils")
        usual = "coils" if self.pack else "diaphragm"
        return self.spec.clutch.spring or next(iter(described), usual)
