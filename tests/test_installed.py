"""The demo runs outside the checkout, from what users install."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.slow  # Each case installs every dependency, and compiles the kernels.


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    run("git", "clone", ROOT, "clone", cwd=folder)
    run(sys.executable, "-m", "build", "--outdir", "dist", "clone", cwd=folder)
    return f"{next(folder.glob('dist/*.whl'))}[all]"


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs(source, tmp_path):
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    run("venv/bin/pip", "install", source(tmp_path), cwd=tmp_path)
    assert "emerged" in run("venv/bin/motiflet", "demo", cwd=tmp_path)
    assert (tmp_path / "motiflet-demo.html").stat().st_size > 10_000
    if source is wheel:
        extras = "edfio, matplotlib, prometheus_client, python_calamine, soundfile, wfdb"
        run("venv/bin/python", "-c", f"import {extras}", cwd=tmp_path)
