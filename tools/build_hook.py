"""Hatchling's hook: it puts the built loop into the wheel, and tags the wheel for its platform.

To build for another platform, set CC to a cross-compiler and _PYTHON_HOST_PLATFORM to the target.
"""

import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from bench.compiler.building import ZIG, build_library, c_compiler


def compiler_packages() -> list[str]:
    """ziglang, if the machine has no compiler of its own."""
    return ["ziglang"] if c_compiler() in (None, list(ZIG)) else []


class LoopHook(BuildHookInterface):
    folder = None

    def dependencies(self) -> list[str]:
        return compiler_packages()

    def initialize(self, version: str, build_data: dict) -> None:
        if version == "editable":  # A checkout builds its loop when it runs.
            build_data["dependencies"] = compiler_packages()
            return
        from bench.simulation.loop.compiling import BUILT, FLAGS, ROOT, loop_in_c

        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        name = "loop.dll" if platform.startswith("win") else "loop.so"
        self.folder = tempfile.mkdtemp()
        library = Path(self.folder, name)
        library.write_bytes(build_library({"loop.c": loop_in_c()}, (*FLAGS, "-s")))
        build_data["force_include"][str(library)] = (BUILT / name).relative_to(ROOT).as_posix()
        build_data["tag"], build_data["pure_python"] = f"py3-none-{platform}", False

    def finalize(self, version: str, build_data: dict, artifact_path: str) -> None:
        if self.folder:
            shutil.rmtree(self.folder)
