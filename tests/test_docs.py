"""The examples of the README and the manual run, and print what they show."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from payoffs.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, block in re.findall(
        r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    ):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        elif language == "pycon":
            check_session(block, namespace, page.name)
        elif language == "console":
            check_commands(block, capsys)


def check_session(block, namespace, name):
    session, report = doctest.DocTestParser().get_doctest(block, namespace, name, name, 0), []
    outcome = doctest.DocTestRunner(optionflags=FLAGS).run(session, out=report.append, clear_globs=False)
    namespace.update(session.globs)
    assert not outcome.failed, "".join(report)


def check_commands(block, capsys):
    for entry in block.replace("\\\n", "").split("$ mellin ")[1:]:
        line, shown = entry.split("\n", 1)
        capsys.readouterr()
        assert main(shlex.split(line)) == 0
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", ["architecture.md", "contributing.md"])
def test_each_source_file_that_a_page_names_exists(page):
    folders = "mellin", "payoffs", "generated", "tests"
    files = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / page).read_text("utf-8"))
    assert named
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []
