import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")


@pytest.mark.parametrize("name", ["SIGHUP", "SIGINT", "SIGQUIT"])
def test_a_child_hears(name):
    ask = f"import signal; print(signal.getsignal(signal.{name}) == signal.SIG_IGN)"
    assert subprocess.check_output([sys.executable, "-c", ask], text=True) == "False\n"


def test_so_it_does_under_nohup_in_the_background():
    pytest_ = [sys.executable, "-m", "pytest", f"{__file__}::test_a_child_hears"]
    command = ["sh", "-c", 'nohup "$@" & wait', "sh", *pytest_]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert "3 passed" in done.stdout, done.stdout


@pytest.mark.parametrize(
    ("variables", "outcome"),
    [({}, "1 skipped"), ({"CI": "true"}, "1 error"), ({"REQUIRE_PROGRAMS": "1"}, "1 error")],
)
def test_missing_outside_data_is_skipped_only_outside_ci(tmp_path, variables, outcome):
    (tests := tmp_path / "checkout" / "tests").mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("conftest.py"), tests)
    (tests / "test_data.py").write_text("def test_it(shared): pass")
    env = {key: x for key, x in os.environ.items() if key not in ("CI", "REQUIRE_PROGRAMS")}
    env |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", **variables}
    command = [sys.executable, "-m", "pytest"]
    done = subprocess.run(command, cwd=tests, env=env, capture_output=True, text=True)
    assert outcome in done.stdout, done.stdout
