"""The examples of the README and the docs run, page by page, in an empty folder."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

import solvermap
from solvermap.cli.application import COMMANDS
from solvermap.readers.system.fields import TABLE_FIELDS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_line(cli, line):
    words = shlex.split(line, comments=True)
    if words[0] != "solvermap":
        return subprocess.check_output(line, shell=True, text=True)
    words, saved = (words[:-2], words[-1]) if ">" in words else (words, None)
    outcome = cli(*words[1:])
    if saved:
        Path(saved).write_text(outcome.out)
    assert outcome.code == 0, f"{line}\n{outcome.err}"
    return outcome.out


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_run_and_print_what_the_page_shows(cli, page):
    names = {}
    for language, block in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(block, str(page), "exec"), names)
            continue
        for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            line, *shown = example.splitlines()
            printed = " ".join(run_line(cli, line).split())
            for text in filter(lambda text: text.strip() != "...", shown):
                assert " ".join(text.split()) in printed, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [p.name for p in PAGES[1:] if f"(docs/{p.name})" not in PAGES[0].read_text()] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_and_option_is_in_the_docs(cli, command):
    docs, help_text = "\n".join(page.read_text() for page in PAGES), cli(command, "--help").out
    assert f"solvermap {command}" in docs
    options = set(re.findall(r"--[a-z][a-z-]+", help_text))
    assert [option for option in options if not re.search(rf"{option}(?![a-z-])", docs)] == []


def test_the_fields_are_documented_as_they_are_read():
    page = " ".join((ROOT / "docs" / "own-plant.md").read_text().split())
    fields = [field for table in TABLE_FIELDS.values() for field in table.values()]
    rows = [f"| `{f.name}` | {f.unit} | {f.default} | {f.meaning} |" for f in fields]
    assert [row for row in rows if " ".join(row.split()) not in page] == []


def test_every_public_name_is_in_the_python_page():
    page = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in solvermap.__all__ if f"`{name}" not in page] == []
