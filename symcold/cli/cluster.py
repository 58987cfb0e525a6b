"""A Dask cluster as an executor."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any

from symcold.errors import SymcoldError

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 0.2


class _Watched(Executor):
    """A client's executor whose futures fail once it has closed; Dask can leave them pending."""

    def __init__(self, client: Any) -> None:
        self._client = client
        # Dask would otherwise hash every chunk, to look for a result that it already has.
        self._executor = client.get_executor(pure=False)
        self._pending: set[Future[Any]] = set()
        self._ended = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = self._executor.submit(fn, *args, **kwargs)
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._ended.set()

    def _watch(self) -> None:
        while not self._ended.wait(_WATCH_SECONDS):
            if self._client.status in ("closing", "closed"):
                for future in self._pending.copy():
                    with suppress(InvalidStateError):
                        future.set_exception(ConnectionError("the scheduler is gone"))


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
        from distributed.comm import resolve_address
    except ImportError:
        raise SymcoldError("--scheduler needs Dask: pip install 'symcold[cluster]'") from None
    try:
        resolve_address(address)  # A client that fails on this itself is slow and loud to close.
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # A bad address fails in Dask, Tornado or the system, in many ways.
        raise SymcoldError(f"cannot reach a Dask scheduler at {address}: {_brief(error)}") from None
    with client, _Watched(client) as executor:
        if not client.nthreads():
            print(f"note: {address} has no workers yet; waiting for one", file=sys.stderr)
        yield executor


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
