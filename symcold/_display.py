"""Rich display in notebooks, for objects of every layer."""

from importlib import import_module
from typing import Any


class Displayed:
    """Leaves an object's display to the export layer, which is loaded only when a notebook asks."""

    def _display_as(self, mime_type: str) -> Any:
        return import_module("symcold.export.notebook").mime_bundle(self).get(mime_type)

    def _repr_latex_(self) -> str | None:
        return self._display_as("text/latex")

    def _repr_html_(self) -> str | None:
        return self._display_as("text/html")

    def _repr_markdown_(self) -> str | None:
        return self._display_as("text/markdown")


import_module("symcold.export.ipython").register()
