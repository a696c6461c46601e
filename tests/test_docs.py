"""Every ``python``, ``cypher`` and ``sh`` block of the README and the docs runs.

A page's blocks run in order, in a folder with a copy of examples/, against a Neo4j that holds
``garver6`` with fresh bounds and a plan. Python blocks share a namespace, and Cypher gets
``$grid = 'garver6'``. Of a shell block, the commands that start with ``lspc`` run.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

import lspc
from tests.grids import EXAMPLES, GARVER

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

_FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)
_QUOTED = r"""'[^']*'|"(?:\\.|[^"\\])*\""""
# A command goes on past the end of its line inside quotes, and after a backslash.
_COMMAND = re.compile(rf"""^lspc (?:{_QUOTED}|\\.|(?<=\S)#|[^\n'"\\#])*""", re.M | re.S)
_STATEMENT = re.compile(rf"(?://[^\n]*|{_QUOTED}|[^;])+")


def blocks(page):
    """The language, first line and code of each block that runs."""
    text = page.read_text(encoding="utf-8")
    return [
        (found[2], text.count("\n", 0, found.start(3)) + 1, dedent(found[3]))
        for found in _FENCED.finditer(text)
        if found[2] in ("python", "cypher", "sh")
    ]


def run_command(command, cli):
    """In this process, which is quicker, unless it needs a shell."""
    if not re.search(r"[|&;<>$*]", re.sub(r"'[^']*'", "", command)):
        cli(*shlex.split(command.replace("\\\n", ""))[1:])
        return
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    shell = ["bash", "-o", "pipefail", "-c", command]
    subprocess.run(shell, env=os.environ | {"PATH": path}, check=True, timeout=300)


@pytest.fixture
def workplace(server, store, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    store.solve(store.load(lspc.read_grid(GARVER), "garver6"))
    yield
    server.start()  # a page may have stopped it


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
@pytest.mark.usefixtures("workplace")
def test_the_examples_run(page, cli, cypher):
    namespace = {"__name__": "__main__"}
    for language, line, code in blocks(page):
        try:
            if language == "python":
                exec(compile("\n" * (line - 1) + code, page, "exec"), namespace)
            elif language == "cypher":
                for statement in filter(str.strip, _STATEMENT.findall(code)):
                    cypher(statement, grid="garver6")
            else:
                for command in _COMMAND.findall(code):
                    run_command(command, cli)
        except Exception as error:
            error.add_note(f"in the {language} block at {page.name}, line {line}")
            raise


def prose(page):
    return _FENCED.sub("", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name} links to {path}"
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target).lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
