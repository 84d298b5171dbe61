import runpy
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def test_every_seeded_bug_still_has_its_place_in_the_firmware():
    bugs = runpy.run_path(str(ROOT / "tools" / "seeded_bugs.py"))["BUGS"]
    assert len(bugs) >= 10
    for name, (file, right, _) in bugs.items():
        assert (ROOT / "firmware_model" / file).read_text(encoding="utf-8").count(right) == 1, name
