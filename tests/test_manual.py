"""Every `sh` and `python` block of the manual runs, in order within its page."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from epiloom import load_model

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for language, code in found if language in languages]


def steps(page):
    """Python blocks with no shell block between them are one program."""
    joined = []
    for language, code in blocks(page, "sh", "python"):
        if joined and language == joined[-1][0] == "python":
            code = joined.pop()[1] + code
        joined.append((language, code))
    return joined


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize("page", [p for p in PAGES if steps(p)], ids=lambda page: page.name)
def test_the_blocks_of_a_page_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for language, code in steps(page):
        runner = [sys.executable] if language == "python" else ["bash", "-eo", "pipefail"]
        done = subprocess.run(
            [*runner, "-c", code],
            cwd=tmp_path,
            env=os.environ | {"PATH": search},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"


def test_every_model_in_the_manual_loads():
    texts = [code for page in PAGES for _, code in blocks(page, "toml")]
    models = [load_model(text) for text in texts if "[compartments]" in text and "[flows]" in text]
    assert models and all(model.flows for model in models)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_that_exist(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
