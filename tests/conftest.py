import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("soak", settings.get_profile("seeded"), max_examples=10_000)
settings.register_profile("unshrunk", settings.get_profile("seeded"), phases=[Phase.generate])
settings.load_profile("seeded")


def pytest_configure():
    """`nohup` and `&` start the suite with signals ignored, which children inherit. A handler is
    not inherited, so one that does nothing leaves the suite as deaf, and its children not."""
    for name in ("SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGTSTP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda number, frame: None)


def pytest_sessionstart(session):
    """Compile once, before parallel workers would each do it."""
    if getattr(session.config.option, "numprocesses", None):
        warm = "from bench import *; run(load_scenario('launch')); run(load_scenario('lock-up'))"
        subprocess.run([sys.executable, "-c", warm], cwd=ROOT, check=False)


def lacking(what):
    """Skips a test, except in CI, where a skip would hide that it never runs."""
    in_ci = os.environ.get("CI") or os.environ.get("REQUIRE_PROGRAMS")
    (pytest.fail if in_ci else pytest.skip)(f"no {what}")


def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        if missing := [program for program in mark.args if shutil.which(program) is None]:
            lacking(" or ".join(missing) + " on PATH")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data files, beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        lacking("../shared, the folder of outside data files")
    return folder


@pytest.fixture(scope="session")
def simulate():
    """simulate("launch", {"road.grade_deg": 5}) loads and runs a scenario."""
    from bench import load_scenario, run

    return lambda source, values=None: run(load_scenario(source, values))


@pytest.fixture(scope="session")
def relay():
    """relay(near, far) steps two simulations in turn, and returns the rows of the first."""

    def call(near, far):
        rows = np.zeros((near.scenario.steps, len(near.signals)))
        for step in range(len(rows)):
            near.advance(1, rows[step:])
            for frame in near.delivered():
                far.post(*frame)
            far.advance(1)
            for frame in far.sent():
                near.post(*frame)
        return rows

    return call


@pytest.fixture
def cli(tmp_path):
    """Runs the real command in an empty folder, and insists that no traceback shows."""

    def call(*arguments, status=0):
        done = subprocess.run(
            [sys.executable, "-m", "bench", *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return call


@pytest.fixture(scope="session")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        lacking("chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program, args=["--disable-quic"])
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """A browser page. A script error on it fails the test."""
    context = browser.new_context(viewport={"width": 1300, "height": 900})
    context.set_default_timeout(120_000)
    opened, errors = context.new_page(), []
    opened.on("pageerror", lambda error: errors.append(str(error)))
    yield opened
    context.close()
    assert errors == []
