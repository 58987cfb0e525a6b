"""What MkDocs needs so that pages written as plain Markdown make a site that works offline."""

import html
import pkgutil
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    """The README is the home page."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for name in re.findall(r"\]\((figures/[^)]*\.png)\)", readme):
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    readme = re.sub(r"\]\((?!docs/|figures/[^)]*\.png|https:)", "](../", readme)
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))


def on_page_markdown(markdown, **_):
    # The rest of the repository is not on the site, so a link to it keeps only its text.
    markdown = re.sub(r"\[([^]]*)\]\(\.\./[^)]*\)", r"\1", markdown)
    markdown = re.sub(r"^```math\n(.*?)^```$", r"$$\n\1$$", markdown, flags=re.M | re.S)
    return re.sub(r"^::: (\S+)$", _with_public_members, markdown, flags=re.M)


def _with_public_members(match):
    hidden = getattr(pkgutil.resolve_name(match[1]), "__internal__", ())
    filters = ["!^_", *(f"!^{name}$" for name in hidden)]
    return f"{match[0]}\n    options:\n      filters: {filters}\n"


def on_page_content(content, **_):
    """Browsers typeset MathML themselves, so the site needs no script for it."""

    def typeset(match):
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return re.sub(r'<(span|div) class="arithmatex">\\.(.*?)\\.</\1>', typeset, content, flags=re.S)
