"""Compiling LaTeX in tests."""

import os
import re
import shutil
import subprocess

import pytest

WIDTHS = ("onecolumn", "twocolumn")
# Only the packages that the documentation asks for. Type 1 fonts spare TeX from making bitmaps.
_PREAMBLE = r"\usepackage{amsmath,amssymb,booktabs,graphicx,lmodern}"
_FAULT = re.compile(
    r"^(?:! .*(?:\n.*){0,4}|Overfull \\hbox.*\n.*|Missing character.*|LaTeX Warning: Float too.*)",
    re.MULTILINE,
)


def require_tex():
    if not shutil.which("pdflatex"):
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("pdflatex is not installed")


def faults(folder, passages, width):
    """What pdflatex objects to in an article of these passages: errors and overfull boxes."""
    require_tex()
    body = "\n\n".join(passages)
    (folder / "article.tex").write_text(
        rf"\documentclass[{width}]{{article}}{_PREAMBLE}\begin{{document}}"
        f"\n{body}\n\\end{{document}}\n",
        encoding="ascii",
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "-no-shell-escape", "article"]
    run = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    log = (folder / "article.log").read_text(errors="replace")
    return _FAULT.findall(log) + [f"exit status {run.returncode}"] * bool(run.returncode)
