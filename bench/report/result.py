"""A run's data as users get it: able to save itself."""

from pathlib import Path
from typing import Any

from bench.report.folder import claim_folder
from bench.report.saving import FILES, MDF_FILE, write_files
from bench.scenario.run_data import RunData


class Result(RunData):
    """`summary` is what `--json` prints; `trace` maps each signal's name to its values."""

    summary: Any  # To users it is a plain dict, of which they may read any key.

    def save(self, folder: str | Path, *, overwrite: bool = False, mdf: bool = False) -> Path:
        """Write the summary, trace, report and resolved scenario, and return the folder."""
        files = (*FILES, MDF_FILE) if mdf else FILES
        with claim_folder(Path(folder), self.scenario.name, files, overwrite) as claimed:
            write_files(self, claimed, mdf=mdf)
        return claimed
