"""Nothing changes the state of the process, and work finishes where threads are scarce."""

import re
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pdmt
from pdmt._threads import THREADED_FROM, Pool, map_on_threads, one_blas_thread


def test_no_code_changes_the_warning_filters():
    # The command line owns its process.
    sources = [path for path in Path(pdmt.__file__).parent.rglob("*.py") if path.parent.name != "cli"]
    calls = re.compile(r"^(?! *>>>).*\b(catch_warnings|simplefilter|filterwarnings)\(", re.MULTILINE)
    assert [path.name for path in sources if calls.search(path.read_text(encoding="utf-8"))] == []


def test_many_columns_raise_no_warning_of_pandas():
    table = pd.DataFrame(0.5, index=range(3), columns=[f"p{number}" for number in range(60)])
    with warnings.catch_warnings(action="error"):
        assert table.mt.adjust(list(table)).shape == (3, 180)


def test_the_limit_on_blas_is_lifted_whichever_thread_leaves_last():
    def limits():
        return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]

    with threadpool_limits(2, "blas"):
        before, first, second = limits(), one_blas_thread(), one_blas_thread()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert 1 in limits()
        second.__exit__(None, None, None)
        with pytest.raises(KeyboardInterrupt), one_blas_thread():
            raise KeyboardInterrupt
        assert limits() == before


@pytest.mark.parametrize("n_allowed", [0, 1])
def test_each_job_is_done_once_where_threads_cannot_start(n_allowed, monkeypatch):
    start, allowed, done = threading.Thread.start, [None] * n_allowed, []

    def start_if_allowed(thread):
        if not allowed:
            raise RuntimeError("can't start new thread")
        allowed.pop()
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_if_allowed)
    with Pool(4) as pool:
        list(pool.map(done.append, range(50)))
    assert sorted(done) == list(range(50))
    assert map_on_threads(abs, range(-5, 0), THREADED_FROM) == [5, 4, 3, 2, 1]
    with pytest.raises(ZeroDivisionError):
        map_on_threads(lambda number: 1 / number, range(4), THREADED_FROM)


SCARCE_THREADS = """
import faulthandler, threading, dask, numpy as np, pandas as pd, xarray as xr, pdmt
from concurrent.futures import ThreadPoolExecutor
faulthandler.dump_traceback_later(60, exit=True)
p = xr.DataArray(np.linspace(0, 1, 20), dims="i").chunk(5)
lazy = xr.Dataset(dict.fromkeys("abcd", p)).mt.adjust(list("abcd"), adjusted=False)
for setting in ("scheduler", "pool"):
    with dask.config.set({setting: ThreadPoolExecutor(4)}):
        print(int(lazy.compute()["a_bh_reject"].sum()))

def outlive_the_main_thread():
    threading.main_thread().join()
    print(len(pd.Series(np.random.default_rng(0).random(10**6)).mt.adjust()))
    print(len(pd.DataFrame(np.eye(12)).mt.permutation_test(workers=2, n_resamples=2000).adjust()))
threading.Thread(target=outlive_the_main_thread).start()
"""


def test_a_full_pool_and_a_thread_that_outlives_the_main_one():
    done = subprocess.run([sys.executable, "-c", SCARCE_THREADS], capture_output=True, text=True, check=False)
    assert done.stdout.split() == ["1", "1", "1000000", "12"], done.stderr
