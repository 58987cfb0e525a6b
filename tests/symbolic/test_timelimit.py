import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from symcold.symbolic import timelimit
from symcold.symbolic.timelimit import last_within, within


@pytest.fixture(params=["fork", "new interpreter"])
def _either_way(request, monkeypatch):
    if request.param == "new interpreter":
        monkeypatch.setattr(timelimit, "_CAN_FORK", False)


needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="local functions do not pickle")


@pytest.mark.usefixtures("_either_way")
class TestOnEveryPlatform:
    def test_returns_the_result(self):
        assert within(60, divmod, 7, 2) == (3, 1)

    def test_raises_what_the_function_raises(self):
        with pytest.raises(ZeroDivisionError):
            within(60, divmod, 7, 0)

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
