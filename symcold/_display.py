"""Rich display in notebooks, for objects of every layer."""

from collections.abc import Callable
from typing import Any

# Each gives the ways to show an object, by MIME type. `import symcold` adds the export layer's.
RENDERERS: list[Callable[[Any], dict[str, str]]] = []


class Displayed:
    """An object that a notebook can show."""

    def _display_as(self, mime_type: str) -> str | None:
        return next((render(self).get(mime_type) for render in RENDERERS), None)

    def _repr_latex_(self) -> str | None:
        return self._display_as("text/latex")

    def _repr_html_(self) -> str | None:
        return self._display_as("text/html")

    def _repr_markdown_(self) -> str | None:
        return self._display_as("text/markdown")
