from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

from neurosim.kernels import threads
from neurosim.networks.base import Network
from tests.kernels.fingerprint import fingerprints


def use_threads(monkeypatch, count):
    """Split even the smallest work, also into more parts than this machine has cores."""
    monkeypatch.setattr(numba, "get_num_threads", lambda: count)
    monkeypatch.setattr(threads, "WORTH_A_THREAD", 1)


@pytest.mark.parametrize("jobs", [0, 1, 4, 5, 101])
def test_every_job_is_done_once_and_answers_come_in_order(monkeypatch, jobs):
    use_threads(monkeypatch, 5)
    parts = threads.spread(lambda start, stop: list(range(start, stop)), jobs, 1e9)
    assert [job for part in parts for job in part] == list(range(jobs))
    assert len(parts) == max(1, min(jobs, 5 * threads.MOST_ROUNDS))


def test_a_failure_on_another_thread_reaches_the_caller(monkeypatch):
    use_threads(monkeypatch, 2)
    with pytest.raises(ZeroDivisionError):
        threads.spread(lambda start, stop: 1 / (2 - stop), 2, 1e9)


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_neither_threads_nor_storage_change_a_bit(monkeypatch, count, stored):
    expected = fingerprints()
    use_threads(monkeypatch, count)
    monkeypatch.setattr(Network, "_stores_patterns", lambda *arguments: stored)
    assert fingerprints() == expected


def test_callers_may_have_threads_of_their_own(monkeypatch):
    expected = fingerprints()
    use_threads(monkeypatch, 2)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda _: fingerprints(), range(3))) == [expected] * 3
