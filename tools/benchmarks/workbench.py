"""From a change of an input or a parameter to redrawn charts, timed inside headless Chromium."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import Measurement

ROOT = Path(__file__).resolve().parents[2]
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
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        print("  skipped: no chromium on PATH")
        return
    with tempfile.TemporaryDirectory() as folder:
        server = subprocess.Popen(
            [sys.executable, "-m", "bench", "serve", "--port", "0"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdout=subprocess.PIPE,
            text=True,
        )
        try:
            assert server.stdout is not None
            yield from _in_the_browser(program, server.stdout.readline().split()[-1])
        finally:
            server.terminate()
            server.wait()


def _in_the_browser(program: str, address: str) -> Iterator[Measurement]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-quic"])
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(address)
        page.wait_for_selector(".linked .main-svg", timeout=600_000)
        for pinned in ("", ", a run pinned"):
            for what, selector in CONTROLS.items():
                keys = ["ArrowUp", "ArrowDown"] * (CHANGES // 2)
                times = [page.evaluate(_CHANGE, [selector, key]) for key in keys]
                label = f"Redraw after a change of {what}{pinned}"
                yield Measurement(f"{label}, median", statistics.median(times), "ms", at_most=300)
                yield Measurement(f"{label}, slowest", max(times), "ms")
            page.get_by_role("button", name="Pin this run").click()
        browser.close()
