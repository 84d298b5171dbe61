"""Who is answered, and which files can be reached."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from bench.io.files.bundled import bundled
from bench.ui.workbench.server import listen

ROOT = Path(__file__).resolve().parents[4]
CAR = bundled("vehicles")["small-car"].read_text()


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("this account may not make links")


def test_it_listens_on_loopback_only():
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_other_hosts_and_origins_are_refused(api, address):
    port = address.rpartition(":")[2]
    for headers in (
        {"host": "example.test"},
        {"host": f"localhost.example.test:{port}"},
        {"host": f"example.test:{port}", "origin": f"http://example.test:{port}"},
        {"origin": "http://example.test"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
        {"sec-fetch-site": "same-site"},
    ):
        for path in ("/api/files", "/main.js"):
            assert api.client.get(path, headers=headers).status_code == 403, headers
        answer = api.client.post("/api/value", json={"text": "1"}, headers=headers)
        assert answer.status_code == 403, headers
    for host in (f"127.0.0.1:{port}", f"localhost:{port}"):
        headers = {"host": host, "origin": f"http://{host}", "sec-fetch-site": "same-origin"}
        assert api.client.post("/api/value", json={"text": "1"}, headers=headers).is_success


def test_a_link_from_elsewhere_reaches_the_front_page_which_cannot_be_framed(api):
    answer = api.client.get("/", headers={"sec-fetch-site": "cross-site"})
    assert answer.status_code == 200
    assert "frame-ancestors 'none'" in answer.headers["content-security-policy"]


def test_requests_must_be_json_of_a_stated_and_limited_size(api):
    def status(content, kind="application/json"):
        headers = {"content-type": kind}
        return api.client.post("/api/value", content=content, headers=headers).status_code

    body = b'{"text": "1"}'
    assert status(body.ljust(4 * 2**20)) == 200
    assert status(body.ljust(4 * 2**20 + 1)) == 413
    assert status(body, "text/plain") == 415
    assert status(iter([body])) == 411
    assert status(b"{") == status(b'{"text": 1}') == status(b"[" * 100_000) == 400


def test_text_that_is_not_unicode_is_refused(api):
    body = json.dumps(api.example(driver={"brake": {"file": "\ud800"}}))
    answer = api.client.post("/api/run", content=body, headers={"content-type": "application/json"})
    assert answer.is_client_error and answer.json()["error"]


def test_a_run_is_limited_in_size(api):
    assert "600,000 steps" in api.problems(api.example(duration_s=600.001))["duration_s"]


def test_no_request_can_name_code_or_arm(api):
    for extra in ({"controller": "json:loads"}, {"arm": True}, {"rig": "emulated"}):
        for route in ("run", "reports", "drives"):
            api.post(route, 400, **api.example(), **extra)
    assert "controller" in api.problems(api.example(controller="json:loads"))


def test_files_outside_the_folder_cannot_be_opened_or_listed(api, folder):
    outside = folder.parent / "outside.toml"
    outside.write_text('format = 1\nduration_s = 1\ndescription = "private"\n')
    link(folder / "link.toml", outside)
    link(folder / "door", folder.parent)
    names = ("../outside.toml", str(outside), "link.toml", "door/outside.toml", "a\0.toml")
    for name in (*names, f"bundled:{outside}", "bundled:../../pyproject.toml"):
        assert "outside the folder" in api.post("open", 422, name=name)["error"], name
    assert [file for file in api.get("files")["files"] if not file["bundled"]] == []
    assert "outside the folder" in api.problems(api.example() | {"name": "../x.toml"})[""]


def test_a_document_cannot_reach_outside_the_folder(api, folder):
    for place in (folder, folder.parent):
        (place / "car.toml").write_text(CAR)
        (place / "foot.csv").write_text("time_s,throttle\n0,0\n1,0.25\n")
    link(folder / "link.toml", folder.parent / "car.toml")
    link(folder / "link.csv", folder.parent / "foot.csv")
    (folder / "chain.toml").write_text('format = 1\nbase = "../car.toml"\n')

    def draft(base="car.toml", file="foot.csv"):
        grade = {"file": file, "column": "throttle", "unit": "deg"}
        return api.example(vehicle={"base": base}, road={"grade_deg": grade})

    assert api.run(draft())["trace"]["road.grade_deg"][-1] == 0.25
    refused = [draft(base=b) for b in ("../car.toml", "link.toml", "chain.toml")]
    refused += [draft(file=f) for f in ("../foot.csv", "link.csv", str(folder.parent / "foot.csv"))]
    for each in refused:
        for route in ("run", "reports", "drives"):
            assert "outside the folder" in api.post(route, 422, **each)["error"]
        api.post("save", 422, **each, kind="vehicle", to="copy")
    assert [api.post("base", **each) for each in refused[:3]] == [{"vehicle": {}}] * 3


def test_nothing_is_written_outside_the_folder_or_hidden_in_it(api, folder):
    outside = folder.parent / "outside.toml"
    outside.write_text("kept")
    link(folder / "link.toml", outside)
    link(folder / "dangling.toml", folder.parent / "new.toml")
    link(folder / "door", folder.parent)
    names = ("../outside", str(outside), "link", "dangling", "door/new", "..\\new", ".git/x")
    for name in (*names, "bundled:scenarios/launch.toml"):
        api.post("save", 422, **api.example(), kind="scenario", to=name, overwrite=True)
    assert outside.read_text() == "kept"
    assert sorted(path.name for path in folder.parent.iterdir()) == ["outside.toml", "work"]
    assert api.post("save", **api.example(), kind="scenario", to="x.py")["name"] == "x.py.toml"


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_the_command_serves_until_ctrl_c(folder):
    process = subprocess.Popen(
        [sys.executable, "-m", "bench", "serve", "--port", "0"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        address = process.stdout.readline().split()[-1]
        answer = httpx.get(f"{address}api/files", timeout=300, trust_env=False)
        assert answer.json()["folder"] == str(folder.resolve())
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=300)[1].strip() == ""
        assert process.returncode == 130
    finally:
        process.kill()


def test_a_port_in_use_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"--port {port}: " in cli("serve", "--port", port, status=2).stderr
