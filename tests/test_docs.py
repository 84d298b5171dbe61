"""Runs the manual. A page's blocks run in order, in one empty folder.

- `sh`: each line that starts with `clutchbench`, `pytest`, `cantools`, `cc` or `make`. It may end
  in `> file`, and in `# exits N` if its status is not 0.
- `python`: run as a script. On a page that calls them the cells of one notebook, as one script.
- Any block whose first line is `# name.ext` is saved under that name instead.
- A block right after `<!-- not run: reason -->` is left out.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"  # has tests of its own
BLOCK = re.compile(r"^(<!-- not run: .*? -->\n+)?```(\w*)\n(.*?)^```", re.M | re.S)
PROGRAMS = {
    "clutchbench": [sys.executable, "-m", "bench"],
    "pytest": [sys.executable, "-m", "pytest"],
    "cantools": [sys.executable, "-m", "cantools"],
    "cc": ["cc"],
    "make": ["make"],
}
# What a page needs if its commands hold these words.
NEEDS = {r"^cc ": ["cc"], r"^make\b|\.elf\b": ["make", "arm-none-eabi-gcc", "qemu-system-arm"]}


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, text) for left_out, language, text in found if not left_out]


def execute(command, folder, status=0):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=900)
    assert done.returncode == status, (command, done.stdout.decode(), done.stderr.decode())
    return done.stdout


def execute_line(line, folder):
    words = shlex.split(line, comments=True)
    if not words or words[0] not in PROGRAMS:
        return
    status = re.search(r"# exits (\d+)", line)
    target = words[-1] if words[-2:-1] == [">"] else None
    arguments = words[1:-2] if target else words[1:]
    output = execute(PROGRAMS[words[0]] + arguments, folder, int(status[1]) if status else 0)
    if target:
        (folder / target).write_bytes(output)


def follow(page, folder):
    found = blocks(page)
    if "<!-- The blocks are the cells of one notebook. -->" in page.read_text(encoding="utf-8"):
        found = [("python", "\n".join(text for _, text in found))]
    for language, text in found:
        if name := re.match(r"# ([\w-]+\.\w+)\n", text):
            body = text[name.end() :] if language in ("csv", "c", "text") else text
            (folder / name[1]).write_text(body, encoding="utf-8")
        elif language == "python":
            (folder / "example.py").write_text(text, encoding="utf-8")
            execute([sys.executable, "example.py"], folder)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                execute_line(line, folder)


def case(page):
    commands = "".join(text for language, text in blocks(page) if language == "sh")
    needs = [p for words, some in NEEDS.items() if re.search(words, commands, re.M) for p in some]
    return pytest.param(page, id=page.name, marks=pytest.mark.needs(*needs))


@pytest.mark.parametrize("page", [case(p) for p in PAGES if blocks(p) and p != TUTORIAL])
def test_the_pages_examples_work(page, tmp_path):
    follow(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_name_a_heading(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text(encoding="utf-8"))
    for file, anchor in links:
        text = (page.parent / file if file else page).read_text(encoding="utf-8")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], file


def test_the_parameter_page_is_what_the_definitions_give():
    tool = runpy.run_path(str(ROOT / "tools" / "reference.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["page"](), "run tools/reference.py"


def test_the_results_page_names_every_signal_and_summary_key(simulate):
    text, result = (
        (ROOT / "docs/reference/results.md").read_text(encoding="utf-8"),
        simulate("launch"),
    )
    names = {name.rpartition(".")[2] for name in result.trace} | set(result.summary)
    assert {name for name in names if f"`{name}`" not in text} == {"format", "scenario"}
