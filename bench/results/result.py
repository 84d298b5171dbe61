"""The outcome of one run."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from bench.scenario.model import Scenario

Trace = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class Result:
    """`summary` is what `--json` prints; `trace` maps each signal's name to its values."""

    scenario: "Scenario"
    summary: dict[str, Any]
    trace: Trace

    def save(self, folder: str | Path, *, overwrite: bool = False, mdf: bool = False) -> Path:
        """Write the summary, trace, report and resolved scenario, and return the folder."""
        from bench.results.folder import claim_folder
        from bench.results.saving import FILES, MDF_FILE, write_files

        files = (*FILES, *[MDF_FILE] * mdf)
        claimed = claim_folder(Path(folder), self.scenario.name, files, overwrite)
        write_files(self, claimed, mdf=mdf)
        return claimed


@dataclass(frozen=True)
class StreamedResult(Result):
    """Of a real-time run. `trace` stays on disk until it is read; the report draws `overview`."""

    overview: Trace
    timing_charts: Sequence[dict[str, Any]] = ()
