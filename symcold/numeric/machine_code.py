"""Compile generated source with Numba, and keep the machine code in the cache."""

import io
import os
import sys
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

from symcold.numeric import code_cache


def compiled_function(
    source: str, name: str, signature: str, given: Mapping[str, Any] = {}, **options: Any
) -> Callable[..., Any]:
    """The function `name` of a module's source. It is kept unless it needs `given` objects."""
    import llvmlite
    import numba
    import numpy

    versions = numba.__version__, llvmlite.__version__, numpy.__version__
    entry = code_cache.entry_for("machine", source, name, signature, repr(options), versions)
    # With NUMBA_CACHE_DIR, Numba would leave a new copy there on every run.
    if entry is not None and not given and not os.environ.get("NUMBA_CACHE_DIR"):
        with suppress(OSError), TemporaryDirectory() as folder:
            return _through_cache(entry, Path(folder), source, name, signature, options)
    found = dict(given)
    exec(source, found)
    return numba.njit(signature, **options)(found[name])


def _through_cache(
    entry: Path, folder: Path, source: str, name: str, signature: str, options: dict[str, Any]
) -> Callable[..., Any]:
    """Numba does not check its files, so it works on a private copy of a checked entry."""
    import numba

    module, files = ModuleType(f"symcold_{entry.stem}"), folder / "__pycache__"
    path = folder / f"{module.__name__}.py"
    path.write_text(source, encoding="utf-8")
    os.utime(path, (1e9, 1e9))  # Numba takes a source with another date for a changed one.
    if stored := code_cache.load(entry):
        zipfile.ZipFile(io.BytesIO(stored)).extractall(files)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), vars(module))
    function = numba.njit(signature, cache=True, **options)(vars(module)[name])
    if function.stats.cache_misses:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for file in files.iterdir():
                archive.write(file, file.name)
        code_cache.save(entry, packed.getvalue())
    return function
