"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import napari_asocem

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These wait for a person or a cluster. The tests of the plugin and the command line cover them.
INTERACTIVE = re.compile(r"asocem (view|demo)|--watch|--scheduler")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [line for line in lines if line.startswith("asocem ") and not INTERACTIVE.search(line)]


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory, asocem):
    folder = tmp_path_factory.mktemp("docs")
    assert asocem("demo", "-o", "demo", cwd=folder).returncode == 0
    return folder


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, demo_folder, monkeypatch):
    monkeypatch.chdir(demo_folder)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert names.keys() & set(napari_asocem.__all__)


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.name)
def test_commands_run(page, demo_folder, asocem, monkeypatch):
    monkeypatch.chdir(demo_folder)
    if page.name == "learning.md":  # Its commands use the files that its Python example writes.
        exec(blocks(page, "python")[0], {})
    for line in commands(page):
        done = asocem(*shlex.split(line, comments=True)[1:], cwd=demo_folder)
        assert done.returncode == 0, f"{line}: {done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)(?:#([^)]+))?\)", page.read_text("utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_public_name_is_in_the_manual():
    text = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in napari_asocem.__all__ if name not in text] == []
