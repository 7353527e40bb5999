"""The time limit stops plugin code, whatever that does and wherever it runs."""

import contextlib
import io
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from manna_core import Rule, UndecidedError, allocate, compare
from manna_core.runtime.guard import call_plugin
from manna_core.runtime.time_box import time_box


def spin(*_):
    while True:
        abs(1)


def spin_quietly(*_):
    with contextlib.redirect_stdout(io.StringIO()):
        spin()


def spin_whatever_happens():
    while True:
        with contextlib.suppress(Exception):
            spin()


def spin_in_an_inner_box():
    with time_box(0, grace=0.001):
        spin()


def stop(hang):
    with pytest.raises(UndecidedError), time_box(0, grace=0.02):
        call_plugin("It", hang)


@pytest.mark.slow
@pytest.mark.parametrize("hang", [spin, spin_quietly, spin_whatever_happens, spin_in_an_inner_box])
def test_a_hang_is_stopped_in_any_thread(hang):
    before = sys.stdout, signal.getsignal(signal.SIGALRM)
    stop(hang)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(stop, hang).result()
    assert (sys.stdout, signal.getsignal(signal.SIGALRM)) == before
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


@pytest.mark.slow
def test_verbs_stop_a_rule_that_redirects_its_output():
    quiet = Rule("quiet", function=spin_quietly)
    with pytest.raises(UndecidedError):
        allocate([[1]], quiet, time_limit=0.05)
    assert [run.outcome for run in compare([[[1]]], rules=quiet, run_limit=0.05).runs] == ["time"]


def test_an_inner_limit_stops_only_the_plugin_inside_it():
    def outer():
        stop(spin)
        return "went on"

    with time_box(1000):
        assert call_plugin("It", outer) == "went on"
        assert signal.getitimer(signal.ITIMER_REAL)[0] > 500


def test_the_programs_own_timer_is_left_alone():
    signal.setitimer(signal.ITIMER_REAL, 1000)
    try:
        stop(spin)
    finally:
        left, _ = signal.setitimer(signal.ITIMER_REAL, 0)
    assert left > 500
