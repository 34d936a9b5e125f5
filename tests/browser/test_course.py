"""Every notebook in real JupyterLab: it runs, renders, and each of its explorers responds."""

import json
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NOTEBOOKS = [
    path.relative_to(ROOT).as_posix()
    for pattern in ("course/*.ipynb", "solutions/*/*.ipynb", "labs/lab2-part1/*.ipynb")
    for path in sorted(ROOT.glob(pattern))
]


@pytest.fixture(scope="module")
def lab(start_lab):
    started = start_lab()
    for folder in ("course", "solutions", "labs"):
        shutil.copytree(ROOT / folder, started.root / folder)
    return started


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_it_renders_and_every_explorer_responds(lab, name):
    cells = json.loads((ROOT / name).read_bytes())["cells"]
    code = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    notebook = lab.open(name)
    try:
        notebook.run_all()
        assert notebook.errors() == []
        prose = notebook.page.locator(".jp-Notebook .jp-RenderedMarkdown")
        assert prose.locator("mjx-merror").count() == 0
        assert [text for text in prose.all_inner_texts() if "$" in text] == []
        broken = "images => images.filter(image => !image.naturalWidth).map(image => image.alt)"
        assert prose.locator("img").evaluate_all(broken) == []
        explorers = notebook.explorers()
        assert len(explorers) == code.count("pdc.explore") > 0
        for explorer in explorers:
            before = notebook.picture(explorer)
            notebook.move_control(explorer)
            assert before
            assert notebook.picture(explorer) not in (before, b"")
    finally:
        notebook.close()
