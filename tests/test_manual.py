"""The manual's links lead somewhere, its commands are real, and its examples run."""

import re
import shlex
from pathlib import Path

import pytest

from orecast.cli import _parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_command_has_only_options_that_exist():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines()]
    commands, parser = [shlex.split(line, comments=True) for line in lines if line.startswith("orecast ")], _parser()
    assert len(commands) > 30
    for words in (words for words in commands if "--help" not in words):
        assert parser.parse_args(words[1:])._run


@pytest.mark.slow
@pytest.mark.parametrize("name", ["checks", "compositions", "domains", "error-curves", "rock-types", "soft-data"])
def test_the_examples_of_a_page_run_in_turn(name, capsys):
    names = {}
    for block in blocks(ROOT / "docs" / f"{name}.md", "python"):
        exec(block, names)
        printed = capsys.readouterr().out
        assert printed.strip() and not re.search(r"\bnan\b", printed)
