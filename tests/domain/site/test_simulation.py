import _thread
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import energyproc as ep
from energyproc import _threads
from energyproc.domain.site import simulation
from energyproc.domain.site.billing import Biller


@pytest.fixture
def ctrl_c_raises():
    """A job in the background inherits that Ctrl-C is ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c_raises")
def test_after_ctrl_c_no_further_arrangement_is_billed(monkeypatch):
    """Four batches have 8 arrangements each. Ctrl-C comes while two threads bill their first."""
    both_at_work = threading.Barrier(2, action=_thread.interrupt_main)
    is_heard, begun, bill = threading.Event(), [], Biller.bill

    class Pool(ThreadPoolExecutor):
        def shutdown(self, *, cancel_futures):
            super().shutdown(wait=False, cancel_futures=cancel_futures)
            is_heard.set()
            super().shutdown()

    def bill_after_the_interrupt(biller, arrangement):
        begun.append(arrangement)
        if not is_heard.is_set():
            both_at_work.wait()
            is_heard.wait()
        return bill(biller, arrangement)

    horizon = ep.Horizon(["Jan"], ["base"], hours=744)
    scenarios = ep.ScenarioSet(horizon, np.reshape([100, 110, 120, 130], (4, 1, 1)), 90)
    offers = [ep.SelfProducer(name, 10, 50, fixed_cost=1) for name in "abc"]
    problem = ep.Problem(scenarios, ep.FullSupply("fixed", 100), site=ep.Site(offers=offers))
    monkeypatch.setattr(_threads, "_cores", lambda: 2)
    monkeypatch.setattr(_threads, "ThreadPoolExecutor", Pool)
    monkeypatch.setattr(simulation, "_BATCH", 1)
    monkeypatch.setattr(Biller, "bill", bill_after_the_interrupt)
    with pytest.raises(KeyboardInterrupt):
        problem.solve()
    assert len(begun) == 2
