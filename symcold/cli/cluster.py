"""A Dask cluster as an executor."""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from symcold.errors import SymcoldError

_CONNECT_SECONDS = 10


@contextmanager
def executor_at(address: str | None) -> Iterator[Executor | None]:
    """Yield the executor of the Dask scheduler at an address, or None without an address."""
    if address is None:
        yield None
        return
    # Given no address, Dask would start a cluster of its own, or use one from its settings.
    if not address.strip():
        raise SymcoldError("--scheduler needs an address, such as tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError:
        raise SymcoldError("--scheduler needs Dask: pip install 'symcold[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # A bad address fails in Dask, Tornado or the system, in many ways.
        raise SymcoldError(f"cannot reach a Dask scheduler at {address}: {_brief(error)}") from None
    with client:
        if not client.nthreads():
            print(f"note: {address} has no workers yet; waiting for one", file=sys.stderr)
        # Dask would otherwise hash every chunk, to look for a result that it already has.
        yield client.get_executor(pure=False)


@contextmanager
def cluster_failures(executor: Executor | None) -> Iterator[None]:
    """Word what goes wrong on a cluster, whose workers may lack a package or be killed."""
    try:
        yield
    except Exception as error:
        if executor is None or isinstance(error, SymcoldError):
            raise
        raise SymcoldError(
            f"the cluster failed ({_brief(error)}); it must stay up, and its scheduler and "
            "workers need the same versions of Python and symcold as this machine"
        ) from None


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__
