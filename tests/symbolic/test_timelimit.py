import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from symcold import SymcoldError
from symcold.symbolic import timelimit
from symcold.symbolic.timelimit import last_within, within


@pytest.fixture(params=["fork", "new interpreter"])
def _either_way(request, monkeypatch):
    if request.param == "new interpreter":
        monkeypatch.setattr(timelimit, "_CAN_FORK", False)


needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="a fresh start takes too long")


@pytest.mark.usefixtures("_either_way")
class TestOnEveryPlatform:
    def test_returns_the_result(self):
        assert within(60, divmod, 7, 2) == (3, 1)

    def test_raises_what_the_function_raises(self):
        with pytest.raises(ZeroDivisionError):
            within(60, divmod, 7, 0)

    def test_a_limit_inside_a_limit_with_closures(self):
        def endless():
            yield "begun"
            while True:
                pass

        def work():
            return last_within(0.5, endless), within(30, lambda: "done")

        assert within(60, work) == ("begun", "done")

    def test_a_crash_is_no_timeout(self):
        with pytest.raises(SymcoldError, match="ended early"):
            within(60, os._exit, 3)

    def test_stops_one_long_integer_operation_off_the_main_thread(self):
        with ThreadPoolExecutor(1) as pool, pytest.raises(TimeoutError):
            pool.submit(within, 0.3, pow, 9, 9**9).result()


@needs_fork
def test_keeps_the_last_item_and_leaves_no_process():
    def slow():
        yield None
        yield os.getpid()
        time.sleep(600)

    with pytest.raises(ProcessLookupError):
        os.kill(last_within(1, slow), 0)


def test_no_time_is_a_timeout():
    with pytest.raises(TimeoutError):
        within(0, abs, 1)
