"""Runs the examples in the README and in docs/, page by page, in a scratch folder.

- A `yaml` block is written to the file that its first line names, and must pass `simolab check`.
- An `sh` block runs in bash, and a `python` block in Python.
- In a `console` block the lines after `$ command` must turn up in its output, in order. The status must
  be 0, or what a comment such as `# status 1` says.
- A block is left out only under `<!-- not run: REASON -->`.
"""

import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# ci/python.sh runs these with the wheel installed, and ci/user.sh the others.
NEED_WHEEL = ["channel-files.md", "python.md"]
CHOSEN = [page for page in PAGES if (page.name in NEED_WHEEL) == ("WITH_WHEEL" in os.environ)]
BLOCK = re.compile(r"(<!-- not run: .+? -->\n)?^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def shell(script, folder, status=0):
    # The binary on the PATH is the one that `cargo run --release` would start.
    script = script.replace("cargo run --release --", "simolab")
    options = {"cwd": folder, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    done = subprocess.run(["bash", "-euo", "pipefail", "-c", script], timeout=600, **options)
    assert done.returncode == status, f"{script}\n{done.stdout}"
    return done.stdout


def console(text, folder):
    for session in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        command, *expected = session.splitlines()
        status = re.search(r"# status (\d+)", command)
        output = shell(command, folder, int(status[1]) if status else 0)
        lines = (line.split() for line in output.splitlines())
        for line in filter(str.strip, expected):
            assert line.split() in lines, f"{command} does not print:\n{line}\nbut:\n{output}"


@pytest.mark.parametrize("page", CHOSEN, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    for folder in ["testbed-configs", "hil"]:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    blocks = BLOCK.findall(page.read_text())
    assert 2 * len(blocks) == page.read_text().count("```")
    for _, kind, text in (block for block in blocks if not block[0]):
        if kind == "yaml":
            name = re.match(r"# (\S+\.yaml)\n", text)[1]
            (tmp_path / name).write_text(text)
            shell(f"simolab check {name}", tmp_path)
        elif kind == "python":
            subprocess.run([sys.executable, "-c", text], cwd=tmp_path, check=True, timeout=600)
        elif kind != "text":
            {"sh": shell, "console": console}[kind](text, tmp_path)


def test_the_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)#:]+)(?:#[\w-]+)?\)", page.read_text())
    ]
    assert len(links) > 10 and [link for page, link in links if not (page.parent / link).exists()] == []
