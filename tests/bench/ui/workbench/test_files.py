"""Opening and saving the command line's files."""

import os
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench import load_scenario
from bench.io.files.bundled import bundled
from bench.io.files.documents import with_value
from bench.ui.workbench.toml_text import as_text

MINE = """\
# Tuesday's test, on the ramp
format = 1
Duration_S = 3.0   # long enough

[vehicle]
base = "small-car"
body.mass_kg = 1000  # two aboard

[driver]
throttle = [[0, 0], [1, 0.3]]
"""


def save(api, draft, to, status=200, kind="scenario", **more):
    return api.post("save", status, **draft, kind=kind, to=to, **more)


def test_a_file_is_replaced_only_when_asked(api, folder):
    (folder / "mine.toml").write_text(MINE)
    assert "already there" in save(api, api.example(), "mine", 409)["error"]
    assert (folder / "mine.toml").read_text() == MINE
    save(api, api.example(), "mine", overwrite=True)
    assert load_scenario(folder / "mine.toml", {"name": "launch"}) == load_scenario("launch")
    assert [path.name for path in folder.iterdir()] == ["mine.toml"]


def test_a_file_that_changed_on_disk_is_replaced_only_as_it_was_seen(api, folder):
    (path := folder / "mine.toml").write_text(MINE)
    draft = api.post("open", name="mine.toml")
    for comment in ("# from an editor\n", "# and again, while the page asks\n"):
        path.write_text(MINE + comment)
        refusal = save(api, draft, "mine", 409, overwrite=True)
        assert "has changed on disk" in refusal["error"] and path.read_text() == MINE + comment
        draft["seen"] = refusal["seen"]
    saved = save(api, draft, "mine", overwrite=True)
    save(api, saved, "mine", overwrite=True)


def test_whatever_is_saved_is_listed(api, folder):
    for index in range(500):
        (path := folder / f"{index}.toml").touch()
        os.utime(path, (0, 0))
    (folder / "real").mkdir()
    (folder / "link").symlink_to(folder / "real")
    for name in ("a/b/c/d/e/x", "venv/x", "a/node_modules/x", "pyproject", "link/x"):
        assert "would not list" in save(api, api.example(), name, 422)["error"]
    names = {save(api, api.example(), name)["name"] for name in ("z", "a/b/c/d/x", "Y.TOML")}
    assert names <= {file["name"] for file in api.get("files")["files"]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_saving_changes_only_the_lines_that_were_edited(api, folder, encoding):
    (folder / "mine.toml").write_text(MINE, encoding=encoding, newline="\r\n")
    draft = api.post("open", name="mine.toml")
    draft["document"]["vehicle"]["body"]["mass_kg"] = 1100
    draft["document"]["duration_s"] = 4
    save(api, draft, "mine.toml", overwrite=True)
    expected = MINE.replace("= 1000", "= 1100").replace("= 3.0", "= 4")
    assert (folder / "mine.toml").read_text(encoding="utf-8") == expected


KEYS = ["seed", "vehicle.clutch.mu", "vehicle.body.x", "driver.throttle", "road.grade_deg", "fault"]
VALUES = st.recursive(
    st.booleans() | st.integers(-9, 9) | st.floats(allow_nan=False) | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=6,
)


@given(st.sampled_from(["", MINE]), st.dictionaries(st.sampled_from(KEYS), VALUES))
def test_the_text_always_reads_back_as_the_document(original, changes):
    original = original.replace("Duration_S", "duration_s")
    document = tomllib.loads(original)
    for key, value in changes.items():
        document = with_value(document, key, value, "test")
    assert tomllib.loads(as_text(document, original)) == document


def test_new_keys_and_tables_leave_the_comments_standing(api, folder):
    (folder / "mine.toml").write_text(MINE)
    draft = api.post("open", name="mine.toml")
    document = draft["document"] | {"seed": 3, "road": {"grade_deg": 2}, "fault": [{"kind": "jam"}]}
    document["vehicle"]["clutch"] = {"mu": 0.4, "diaphragm": {"thickness_mm": 2.4}}
    document["vehicle"]["body"]["tyre_grip"] = 0.8
    document["driver"] = {"throttle": {"ramp_s": 1, "end": 0.4}}
    save(api, draft | {"document": document}, "copy")
    text = (folder / "copy.toml").read_text()
    assert api.post("open", name="copy.toml")["document"] == document
    assert all(words in text for words in ("Tuesday", "long enough", "two aboard"))


def test_a_scenario_saved_elsewhere_still_runs_the_same(api, folder, simulate):
    (folder / "foot.csv").write_text("time_s,throttle\n0,0\n1,0.25\n")
    draft = api.example(driver={"throttle": {"file": "foot.csv", "column": "throttle"}})
    for to, keeps_the_reference in (("here", True), ("deeper/there", False)):
        saved = save(api, draft, to)
        assert ("foot.csv" in (folder / saved["name"]).read_text()) == keeps_the_reference
        again = simulate(folder / saved["name"]).summary["trace_sha256"]
        assert again == api.run(draft)["trace_sha256"] == api.run(saved)["trace_sha256"]


def test_a_saved_vehicle_serves_as_a_base(api, folder):
    draft = api.example(vehicle={"base": "small-car", "clutch": {"mu": 0.4}})
    save(api, draft, "car", kind="vehicle")
    assert api.get("files")["files"][0]["kind"] == "vehicle"
    on_it = api.example(vehicle={"base": "car.toml"})
    assert api.run(on_it)["trace_sha256"] == api.run(draft)["trace_sha256"]
    save(api, on_it, "car", overwrite=True)  # it must not become its own base
    assert load_scenario(folder / "car.toml").vehicle.clutch.mu == 0.4


def test_a_document_with_an_error_is_not_saved(api, folder):
    assert "duration_s" in save(api, api.example(duration_s=-1), "bad", 422)["problems"]
    assert list(folder.iterdir()) == []


def test_a_file_with_errors_opens_so_that_it_can_be_mended(api, folder):
    (folder / "odd.toml").write_text("format = 1\nduration_s = inf\nseed = 2020-01-01\n")
    assert set(api.problems(api.post("open", name="odd.toml"))) == {"duration_s", "seed"}
    (folder / "broken.toml").write_text("format = = 1")
    assert "broken.toml: is not valid TOML" in api.post("open", 422, name="broken.toml")["error"]
    kinds = {file["name"]: file["kind"] for file in api.get("files")["files"]}
    assert (kinds["broken.toml"], kinds["odd.toml"]) == ("unreadable", "scenario")
    assert list(kinds.values()).count("scenario") == len(bundled("scenarios")) + 1
