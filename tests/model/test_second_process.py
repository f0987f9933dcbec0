import os
import time

import pytest

from pulsexr.model.second_process import SharedWork, second_process

needs_two_cores = pytest.mark.skipif(
    (os.cpu_count() or 1) < 2, reason="needs two cores"
)
CALLS = """
import os
from importlib.util import find_spec

def touch(path):
    path.touch()
    return os.getpid(), find_spec("dask") is not None
"""


@needs_two_cores
def test_the_second_process_starts_at_once_without_what_it_needs_not(
    tmp_path, monkeypatch
):
    (tmp_path / "calls.py").write_text(CALLS)
    monkeypatch.syspath_prepend(tmp_path)
    with second_process("calls", without=["dask"]):
        work, deadline = SharedWork("calls"), time.monotonic() + 60
        work.add("touch", tmp_path / "done")
        while not (tmp_path / "done").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        [(process, has_dask)] = work.results()
    assert process != os.getpid()
    assert not has_dask


@pytest.mark.parametrize("module", ["operator", "json", "no_such_module"])
def test_results_keep_their_order_whoever_makes_the_calls(module):
    with second_process(module):
        work = SharedWork("operator")
        places = [work.add("neg", number) for number in range(50)]
        assert work.results() == [-place for place in places]


def test_an_error_in_a_call_is_raised_here():
    with second_process("operator"):
        work = SharedWork("operator")
        work.add("truediv", 1, 0)
        with pytest.raises(ZeroDivisionError):
            work.results()
