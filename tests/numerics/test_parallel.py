"""Work that is shared between threads."""

import threading

import pytest

from roomgeom.numerics.parallel import parallel_map


@pytest.mark.parametrize("setting", ["", "0", "1", "8", "4,2"])
def test_results_keep_their_order_and_errors_come_through(monkeypatch, setting):
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert parallel_map(abs, range(0, -50, -1)) == list(range(50))
    assert parallel_map(abs, []) == []
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda number: 1 / number, [2, 1, 0])


def test_a_user_may_keep_it_to_one_thread(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert set(parallel_map(lambda _: threading.get_ident(), range(9))) == {threading.get_ident()}
