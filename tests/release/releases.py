"""The releases, taken from the repository's history and run beside today's code."""

import io
import os
import subprocess
import sys
import tarfile

import pytest

from tests.support import ROOT

COMMITS = {"0.1.0": "79657e6", "0.2.0": "34d6999"}


def install(version, target):
    """Lay a release out as its wheel does, which needs neither a build tool nor the network."""
    packages = ["greyexp", "conf"]
    if version != "0.1.0":
        packages.append("hydra_plugins")
    archive = subprocess.run(
        ["git", "archive", COMMITS[version], *packages], cwd=ROOT, capture_output=True
    )
    if archive.returncode and not os.environ.get("CI"):
        pytest.skip(f"this copy of the project lacks the commit {COMMITS[version]}")
    assert archive.returncode == 0, archive.stderr
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(target, filter="data")
    (target / "conf").rename(target / "greyexp" / "conf")
    return target


def run_script(site, folder, *arguments):
    """Run Python in a folder, with the greyexp that lies in `site`. Gives what it printed."""
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
