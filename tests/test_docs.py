"""Each page's examples run, in order, in an empty folder; and its links lead somewhere."""

import doctest
import importlib
import re
import shlex
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.shared_data import data_path, raw_log

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted(ROOT.glob("motiflet_transforms/**/*.py"))
    if ">>> " in path.read_text()
]
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def script(page):
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            yield text
            continue
        for line in re.findall(r"^\$ motiflet (.*)$", text, re.MULTILINE):
            command = [sys.executable, "-m", "motiflet_pipelines.cli", *shlex.split(line)]
            yield f"__import__('subprocess').run({command!r}, check=True)"


def run_examples(page, folder):
    command = [sys.executable, "-c", "\n".join(script(page))]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", [p for p in PAGES if any(script(p))], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path):
    if page.name == "tutorial.md":  # Its reader downloads these.
        for name in "119.hea", "119.dat":
            (tmp_path / name).symlink_to(data_path(f"mitdb/{name}"))
        times, watts, _ = raw_log("B83B9E")
        stamps = (datetime.fromtimestamp(time, UTC) for time in times)
        rows = (f"{at:%d/%m/%Y %H:%M:%S};{w:.0f}\n" for at, w in zip(stamps, watts, strict=True))
        (tmp_path / "fridge.csv").write_text("time;watts\n" + "".join(rows))
    run_examples(page, tmp_path)


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_references_examples_print_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted
    assert not failed


def anchors(page):
    titles = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
