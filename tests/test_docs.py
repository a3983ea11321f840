"""Each page's examples, run in order in an empty folder. All but the README's are slow tests.

The language of a block says what happens to it:

- One that opens with a comment naming a file is written to that file.
- `sh` and `python` blocks are run.
- A `text` block must be part of what the last of those printed. A line "…" skips any output.
- `console` blocks are only shown, because they need a file, a server or a cluster.
"""

import math
import re
import shlex
import subprocess
import sys

import pytest

import greyexp
from tests.support import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
FILE_COMMENT = re.compile(r"(?:# @.*\n)?# (\S+\.\w+)\n")
# A token is a number or any other single character, so spacing and line breaks do not matter.
# A table's rule is left out, since its length depends on the terminal.
TOKEN = re.compile(r"\d+(?:\.\d+)?|[^\s─]")
DECIMAL = re.compile(r"\d+\.\d+")


def agrees(shown, printed):
    """Another processor may move the last digits of a fitted number."""
    if DECIMAL.fullmatch(shown) and DECIMAL.fullmatch(printed):
        return math.isclose(float(shown), float(printed), rel_tol=1e-4)
    return shown == printed


def is_printed(excerpt, output):
    """Whether the excerpt's passages come in the output, in order, however the lines break."""
    printed, position = TOKEN.findall(output), 0
    for passage in re.split(r"^…$", excerpt, flags=re.MULTILINE):
        shown = TOKEN.findall(passage)
        for start in range(position, len(printed) - len(shown) + 1):
            if all(map(agrees, shown, printed[start : start + len(shown)])):
                position = start + len(shown)
                break
        else:
            return False
    return True


def run_commands(block, work):
    output = ""
    for line in block.splitlines():
        program, *words = shlex.split(line, comments=True)
        # .ci/run covers the install commands, and test_mlflow.py the UI.
        if program == "pip" or words == ["ui"]:
            continue
        assert program == "greyexp", (
            f"This cannot be run here, so put it in a console block: {line}"
        )
        if "RUN_ID" in words:
            words[words.index("RUN_ID")] = work.runs()[0].info.run_id
        outcome = work.run(*words)
        output += outcome.out + outcome.err
    return output


def run_python(block):
    done = subprocess.run([sys.executable, "-c", block], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page",
    [README, *(pytest.param(page, marks=pytest.mark.slow) for page in PAGES[1:])],
    ids=lambda page: page.name,
)
def test_the_examples_run_and_print_what_the_page_shows(page, work):
    output = ""
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file := FILE_COMMENT.match(block):
            work.write(file[1], block[file.end() :] if language == "csv" else block)
        elif language == "python":
            output = run_python(block)
        elif language == "sh":
            output = run_commands(block, work)
        elif language == "text":
            assert is_printed(block, output), f"The page shows:\n{block}\nIt printed:\n{output}"


@pytest.mark.parametrize(
    ("excerpt", "expected"),
    [
        ("gm 1.2345\n…\nbest of 3", True),
        ("gm 1.23451 naive", True),
        ("gm 1.2355", False),
        ("gm 1.2345 best", False),
        ("best of 3\n…\ngm", False),
        ("best of 4", False),
        ("in 20", False),
        ("in 2025", False),
    ],
)
def test_an_excerpt_must_match_the_output(excerpt, expected):
    assert is_printed(excerpt, "gm   1.2345\n─────\nnaive 2.5\nbest of 3 in 2024\n") == expected


def anchors(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_one_place(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            assert anchors(target).count(anchor) == 1, anchor


def test_the_readme_links_to_every_page():
    readme = README.read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_citation_names_this_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"version: {greyexp.__version__}" in citation.splitlines()
