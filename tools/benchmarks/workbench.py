"""The workbench in headless Chromium: how soon it redraws, and what watching costs a rig run."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from benchmarks import Measurement

if TYPE_CHECKING:
    from playwright.sync_api import Page

COMMAND = [sys.executable, "-m", "bench"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[2])}
CHANGES = 20

CONTROLS = {
    "throttle": ".handle:last-of-type",
    "spring": '[name="vehicle.clutch.diaphragm.thickness_mm"]',
}

# Presses the key, waits for the new run, and then for it to be painted.
_CHANGE = """async ([selector, key]) => {
  const summary = document.querySelector(".summary");
  const rerun = new Promise((done) =>
    new MutationObserver(done).observe(summary, { attributeFilter: ["data-trace"] }));
  const started = performance.now();
  const control = document.querySelector(selector);
  control.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  await rerun;
  await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
  return performance.now() - started;
}"""


def measure() -> Iterator[Measurement]:
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        print("  skipped: no chromium on PATH")
        return
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        serve = [*COMMAND, "serve", "--port", "0"]
        server = subprocess.Popen(serve, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE)
        try:
            assert server.stdout is not None
            address = server.stdout.readline().split()[-1].decode()
            browser = driver.chromium.launch(executable_path=program, args=["--disable-quic"])
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(address)
            yield from _redraws(page)
            for what, place in (("unwatched", "about:blank"), ("watched", f"{address}#rig")):
                page.goto(place)
                yield _rig_lateness(what, folder)
            browser.close()
        finally:
            server.terminate()
            server.wait()


def _redraws(page: "Page") -> Iterator[Measurement]:
    page.wait_for_selector(".linked .main-svg", timeout=600_000)
    for pinned in ("", ", a run pinned"):
        for what, selector in CONTROLS.items():
            keys = ["ArrowUp", "ArrowDown"] * (CHANGES // 2)
            times = [page.evaluate(_CHANGE, [selector, key]) for key in keys]
            label = f"Redraw after a change of {what}{pinned}"
            yield Measurement(f"{label}, median", statistics.median(times), "ms", at_most=300)
            yield Measurement(f"{label}, slowest", max(times), "ms")
        page.get_by_role("button", name="Pin this run").click()


def _rig_lateness(what: str, folder: str) -> Measurement:
    """The browser cannot block the loop, but on one machine the two share its cores."""
    run = [*COMMAND, "run", "shift", "--rig", "emulated", "--late-budget-ms", "1000", "--json"]
    done = subprocess.run(run, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, check=False)
    lateness = json.loads(done.stdout)["lateness_p99_us"]
    return Measurement(f"Emulated rig, {what}: lateness, 99th percentile", lateness, "us")
