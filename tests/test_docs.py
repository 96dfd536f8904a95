"""The manual works as printed.

Each page runs from top to bottom in an empty folder: its `python` blocks in one namespace, and the `loworder` lines
of its `sh` blocks, which must end with status 0 unless they carry a comment such as `# exit status 3`. A `toml` block
whose first line is a comment with a file's name is written to that file. What cannot run goes in a `text` block.
"""

import re
import shlex
from itertools import takewhile
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from loworder.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def commands(block):
    """The (arguments, exit status) of a block's loworder lines, without what they are piped or redirected to."""
    for line in block.replace("\\\n", " ").splitlines():
        if match := re.match(r"(?:python -m |\S*/)?loworder\s(.*)", line.strip()):
            words = list(takewhile(lambda word: word not in ("|", ">", "&&"), shlex.split(match[1], comments=True)))
            status = re.search(r"#.*exit status (\d+)", line)
            if not any(word.startswith("--scheduler") for word in words):  # a test must not call a page's address
                yield words, int(status[1]) if status else 0


def run_page(text, name):
    namespace = {"__name__": "manual"}
    for block in BLOCK.finditer(text):
        language, body = block.groups()
        if language == "python":
            exec(compile("\n" * text.count("\n", 0, block.start(2)) + body, name, "exec"), namespace)
        elif language == "sh":
            for words, status in commands(body):
                assert main(words) == status, f"loworder {shlex.join(words)}"
        elif language == "toml" and (file := re.match(r"# ([\w-]+\.toml)\n", body)):
            Path(file[1]).write_text(body, "utf-8")


@each_page
def test_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        run_page(page.read_text("utf-8"), str(page))
    finally:
        plt.close("all")


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!\w+://)([^)#\s]+)[^)]*\)", BLOCK.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("text", ["```python\nassert 1 > 2\n```", "```sh\nloworder methods \\\n  no-such-method\n```"])
def test_a_broken_block_is_noticed(text):
    with pytest.raises(AssertionError):
        run_page(text, "page")
