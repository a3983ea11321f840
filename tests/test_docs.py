"""Each page's examples, run in order in an empty folder. All but the README's are slow tests.

A block that opens with a comment naming a file is written to that file.
"""

import re
import shlex
import subprocess
import sys

import pytest

import greyexp
from tests.support import ROOT, preset

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page != PAGES[0]))
        for page in PAGES
    ],
)
def test_the_examples_run(page, work):
    for language, block in re.findall(
        r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    ):
        if file := re.match(r"(?:# @.*\n)?# (\S+\.\w+)\n", block):
            work.write(file[1], block[file.end() :] if language == "csv" else block)
        elif language == "python":
            subprocess.run([sys.executable, "-c", block], check=True)
        elif language == "sh":
            for words in (shlex.split(line, comments=True) for line in block.splitlines()):
                # .ci/run covers the install commands, and test_mlflow.py the UI.
                if words[0] == "greyexp" and words[1:] != ["ui"]:
                    work.run(
                        *(
                            work.runs()[0].info.run_id if word == "RUN_ID" else word
                            for word in words[1:]
                        )
                    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], anchor


def test_the_pages_list_every_model_with_its_least_length_and_every_public_name():
    manual = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    for path in (ROOT / "conf" / "model").glob("*.yaml"):
        assert f"`{path.stem}`" in manual
    lengths = re.findall(r"^\| `(\w+)` \|.*\| (\d+) \|", manual, re.MULTILINE)
    assert len(lengths) > 25
    assert [(name, str(preset(name).least_length(1))) for name, _ in lengths] == lengths
    assert [name for name in greyexp.__all__ if f"`{name}`" not in manual] == []
