"""Run work in a process that is killed when its time is up.

A signal or a thread cannot interrupt one long integer operation, and a signal needs the main
thread. Where there is no fork (Windows), a fresh interpreter does the work, and its start counts
against the limit. Limits inside that work interrupt it, which saves a start for each of them.
Results must pickle.
"""

import _thread
import base64
import contextlib
import faulthandler
import io
import math
import numbers
import os
import pickle
import selectors
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO, TypeVar

from symcold.errors import SymcoldError

Result = TypeVar("Result")

_CAN_FORK = hasattr(os, "fork")
_is_fresh_interpreter = False
_END = b"end\n"
# A worker ends itself this long after its limit, in case its parent was killed first.
_GRACE = 1.0
_LONGEST = 1e6
_WORKER = (
    "import sys; sys.path[:0] = sys.argv[2:]; import symcold.symbolic.timelimit as t; t._serve()"
)


def within(seconds: float, function: Callable[..., Result], *arguments: Any) -> Result:
    """Return `function(*arguments)`, or stop it and raise `TimeoutError` after `seconds`.

    The function's exceptions are raised here. Its side effects are lost.

    >>> within(30, pow, 2, 10)
    1024
    """
    return last_within(seconds, _once, function, *arguments)


def last_within(
    seconds: float, generator: Callable[..., Iterable[Result]], *arguments: Any
) -> Result:
    """The last item that `generator(*arguments)` yields in `seconds`; `TimeoutError` if none."""
    run = _in_place if _is_fresh_interpreter else _in_fork if _CAN_FORK else _in_new_interpreter
    output = run(min(seconds, _LONGEST), generator, arguments) if seconds > 0 else b""
    lines = output.removesuffix(_END).split(b"\n")[:-1]
    if not lines:
        raise TimeoutError(f"no result within {seconds:.3g} s")
    failed, value = pickle.loads(base64.b64decode(lines[-1]))
    if failed:
        raise value
    return value


def require_seconds(time_limit: Any) -> None:
    """Raise an error unless a user's time limit is a number of seconds."""
    is_number = isinstance(time_limit, numbers.Real) and not isinstance(time_limit, bool)
    if not is_number or not 0 < time_limit < math.inf:
        raise SymcoldError(f"time_limit = {time_limit!r}: must be a number of seconds > 0")


def _once(function: Callable[..., Result], *arguments: Any) -> Iterator[Result]:
    yield function(*arguments)


def _report(stream: BinaryIO, generator: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    """Write one line per item, so that a line cut short by the kill is easy to tell."""

    def send(failed: bool, value: Any) -> None:
        stream.write(base64.b64encode(pickle.dumps((failed, value))) + b"\n")
        stream.flush()

    try:
        for item in generator(*arguments):
            send(False, item)
    except Exception as error:
        try:
            send(True, pickle.loads(pickle.dumps(error)))
        except Exception:
            send(True, RuntimeError(f"{type(error).__name__}: {error}"))
    stream.write(_END)
    stream.flush()


def _in_fork(seconds: float, generator: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    deadline = time.monotonic() + seconds
    reader, writer = os.pipe()
    with warnings.catch_warnings():
        # Python warns that a fork beside threads may deadlock. Here that ends as a timeout.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        try:
            os.close(reader)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.setitimer(signal.ITIMER_REAL, seconds + _GRACE)
            with os.fdopen(writer, "wb") as pipe:
                _report(pipe, generator, arguments)
        finally:
            os._exit(0)
    output = bytearray()
    try:
        os.close(writer)
        with selectors.DefaultSelector() as selector:
            selector.register(reader, selectors.EVENT_READ)
            # Another thread's fork may hold the pipe open, so its closing is not awaited.
            while output != _END and not output.endswith(b"\n" + _END):
                left = deadline - time.monotonic()
                chunk = os.read(reader, 1 << 16) if left > 0 and selector.select(left) else b""
                if not chunk and time.monotonic() < deadline:
                    raise _ended_early("it crashed or ran out of memory")
                if not chunk:
                    break
                output += chunk
    finally:
        os.close(reader)
        with contextlib.suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    return bytes(output)


def _in_new_interpreter(
    seconds: float, generator: Callable[..., Any], arguments: tuple[Any, ...]
) -> bytes:
    import cloudpickle  # Unlike pickle, it carries closures, and what a notebook defines.

    # Not multiprocessing, which would run the user's unguarded script again.
    command = [sys.executable, "-c", _WORKER, str(seconds + _GRACE), *sys.path]
    job = cloudpickle.dumps((generator, arguments))
    try:
        done = subprocess.run(command, input=job, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired as expired:
        return expired.stdout or b""
    if not done.stdout.endswith(_END):
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise _ended_early(said[:200] or "it crashed or ran out of memory")
    return done.stdout


def _in_place(seconds: float, generator: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    stream, is_over = io.BytesIO(), threading.Event()

    def interrupt() -> None:
        is_over.set()
        _thread.interrupt_main()

    timer = threading.Timer(seconds, interrupt)
    try:
        try:
            timer.start()
            _report(stream, generator, arguments)
        finally:
            timer.cancel()
            timer.join()
    except KeyboardInterrupt:
        if not is_over.is_set():  # It is meant for a limit further out.
            raise
    return stream.getvalue()


def _ended_early(cause: str) -> SymcoldError:
    return SymcoldError(f"the second process, which does the symbolic work, ended early: {cause}")


def _serve() -> None:
    global _is_fresh_interpreter
    _is_fresh_interpreter = True
    signal.signal(signal.SIGINT, signal.default_int_handler)
    stream, sys.stdout = sys.stdout.buffer, sys.stderr
    faulthandler.dump_traceback_later(float(sys.argv[1]), exit=True)
    _report(stream, _unpickled, (sys.stdin.buffer.read(),))


def _unpickled(job: bytes) -> Iterable[Any]:
    generator, arguments = pickle.loads(job)
    return generator(*arguments)
