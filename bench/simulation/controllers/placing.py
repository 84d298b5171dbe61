"""Where a library runs: inside the bench's process if it can, and else in one of its own."""

from functools import lru_cache, partial
from typing import TYPE_CHECKING

from bench.compiler.cache import version_of
from bench.simulation.controllers import hangs
from bench.simulation.controllers.board import Board
from bench.simulation.controllers.containing import Guard, load_privately, survey
from bench.simulation.controllers.hosted import Hosted
from bench.simulation.controllers.library import Code, Library
from bench.simulation.controllers.source import Source

if TYPE_CHECKING:
    from bench.simulation.controllers.firmware_file import Firmware


def load_library(
    source: Source, firmware: "Firmware | None", timeout_s: float | None, resets: int
) -> Code:
    """With `timeout_s`, it is kept out of this process in any case."""
    path = firmware.library if firmware else source.path or ""
    found, board = firmware.survey if firmware else survey(path), tuple[str, ...]()
    if firmware is not None:
        from bench.simulation.controllers.mapped import gateway_library

        board = (path, str(gateway_library()), firmware.code.start, firmware.code.tick)
    kind = partial(Board, *board) if board else partial(Library, path)
    if timeout_s is None and found.obstacle is None:
        fences = 1 if firmware and firmware.code.sources else 0
        if found.constructors > fences:
            _try_loading(source, board, version_of(path))
        return kind(load=load_privately, guard=Guard())
    if timeout_s is None and not found.sanitizers and hangs.is_under_gdb():
        return kind()  # The breakpoints are in this process.
    if timeout_s is None and not (board or found.sanitizers):
        library = Library(path)
        if not library.uses_globals:  # It says that runs may share it.
            return library
        library.close()
    return Hosted(source, timeout_s or hangs.HANG_S, resets, board, found.sanitizers)


@lru_cache(maxsize=64)
def _try_loading(source: Source, board: tuple[str, ...], version: object) -> None:
    """A constructor that crashes does so in another process first."""
    Hosted(source, hangs.HANG_S, 0, board).close()
