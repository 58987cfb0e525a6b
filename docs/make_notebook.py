"""Write tutorial.ipynb from tutorial.md:  python docs/make_notebook.py"""

import doctest
import re
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

HERE = Path(__file__).parent


def notebook() -> nbformat.NotebookNode:
    page = (HERE / "tutorial.md").read_text(encoding="utf-8")
    cells = []
    for index, part in enumerate(re.split(r"^```(?:pycon)?\n", page, flags=re.M)):
        if index % 2 == 0:
            cells += [new_markdown_cell(part.strip())] if part.strip() else []
            continue
        # A cell shows only its last value, so each example with an output ends one.
        source = ""
        for example in doctest.DocTestParser().get_examples(part):
            source += example.source
            if example.want:
                cells.append(new_code_cell(source.strip()))
                source = ""
        cells += [new_code_cell(source.strip())] if source else []
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


if __name__ == "__main__":
    nbformat.write(notebook(), HERE / "tutorial.ipynb")
