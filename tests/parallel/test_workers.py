"""Processes and a real Dask cluster give what one process gives."""

import json
import logging
import math
import os
import socket
import subprocess
import sys
import threading
import time
from functools import partial
from itertools import count, islice

import pytest

from manna_core import (
    Axiom,
    InputError,
    MannaError,
    MannaWarning,
    PluginError,
    Registry,
    Rule,
    allocate,
    compare,
    current_registry,
    falsify,
    hookimpl,
    time_left,
)
from manna_core.parallel.cluster import on_cluster
from manna_core.parallel.workers import run_jobs
from manna_core.runtime.clock import deadline

PLUGIN = """
import functools, os, pathlib, time
from manna_core import Axiom
from manna_core import current_registry, hookimpl, rule

@functools.cache
def inner():
    return current_registry().rule("round-robin")

@rule("signing", guarantees=["EF1"])
def signing(instance):
    pathlib.Path({folder!r}, f"pid-{{os.getpid()}}").touch()
    time.sleep({pause})
    return inner()(instance)

@hookimpl
def manna_rules():
    return [signing]
"""
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def helper(instance):
    return [range(instance.n_items)] + [[]] * (instance.n_agents - 1)


LOCAL_RULE = Rule("local", function=lambda instance: helper(instance), guarantees=["EF1"])


class ObjectPlugin:
    @hookimpl
    def manna_rules(self):
        return [LOCAL_RULE]


def bundles_by(rule, n_items):
    return allocate([[1] * n_items] * 2, rule).bundles


def plugin_file(folder, pause=0):
    path = folder / "signing.py"
    path.write_text(PLUGIN.format(folder=str(folder), pause=pause))
    return path


def signers(folder):
    return {int(path.name.removeprefix("pid-")) for path in folder.glob("pid-*")}


@pytest.fixture
def cluster(tmp_path_factory):
    """The address of a scheduler, then it and its two workers. None can import the tests."""
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    file = folder / "scheduler.json"

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", file, *LOOPBACK]
        environment = {**os.environ, "PYTHONPATH": ""}
        with (folder / f"{len(processes)}.log").open("w") as log:
            processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=log))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", folder)
        from distributed import Client

        for _ in range(1200):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def check_that_everything_arrives(folder, **workers):
    path = plugin_file(folder)
    registry = Registry(plugins=[path, ObjectPlugin()])

    def tasks():
        # From here on, no worker can see the file.
        path.unlink()
        yield from ["signing", registry.rule("signing"), "local", LOCAL_RULE]

    results = run_jobs(partial(bundles_by, n_items=2), tasks(), registry=registry, **workers)
    assert list(results) == [((0,), (1,))] * 2 + [((0, 1), ())] * 2
    assert signers(folder) - {os.getpid()} == signers(folder) != set()


@pytest.mark.slow
def test_plugins_and_rule_objects_reach_processes(tmp_path):
    check_that_everything_arrives(tmp_path, jobs=2)


def test_a_plugin_package_reaches_processes(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "__init__.py").write_text("from .signing import manna_rules")
    path = plugin_file(package)
    registry = Registry(plugins=[package])
    tasks = (path.unlink() or 3 for _ in range(1))
    results = run_jobs(partial(bundles_by, "signing"), tasks, jobs=2, registry=registry)
    assert list(results) == [((0, 2), (1,))]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_task_has_the_callers_time_limit_and_entries(jobs):
    registry = current_registry()
    entries = [registry.rule("round-robin"), registry.axiom("EF1-EF-EF")]
    options = {"jobs": jobs, "registry": registry}
    assert list(run_jobs(lambda entry: entry, entries, **options)) == entries
    assert list(run_jobs(lambda _: time_left(), [0], **options)) == [math.inf]
    with deadline(1000):
        assert 500 < next(run_jobs(lambda _: time_left(), [0], **options)) < 1000


def test_warnings_reach_the_caller():
    rule = Rule("chatty", function=lambda instance: print("hello") or helper(instance))
    with pytest.warns(MannaWarning, match="printed: hello"):
        list(run_jobs(partial(bundles_by, rule), [1], jobs=2, registry=current_registry()))


def test_work_that_cannot_travel_is_refused():
    with pytest.raises(InputError, match="cannot be sent"):
        list(run_jobs(partial(max, threading.Lock()), [1], jobs=2, registry=current_registry()))


@pytest.mark.slow
def test_compare_and_falsify_do_not_depend_on_the_number_of_jobs():
    options = {"rules": [LOCAL_RULE, "round-robin"], "axioms": "EF1,EF1-EF-EF", "count": 20}
    assert compare(jobs=2, **options).runs == compare(**options).runs
    options = {"axioms": "EF1,EFX", "tries": 250, "max_agents": 3, "max_items": 5}
    assert falsify("double-round-robin", jobs=2, **options) == falsify(
        "double-round-robin", **options
    )


def test_results_come_in_order_until_an_error_or_until_the_caller_stops():
    results = run_jobs(lambda k: 12 // (4 - k), count(), jobs=2, registry=current_registry())
    assert list(islice(results, 4)) == [3, 4, 6, 12]
    with pytest.raises(ZeroDivisionError):
        next(results)


@pytest.mark.slow
def test_stopping_early_does_not_wait_for_long_tasks():
    results = run_jobs(time.sleep, [0, 3600, 3600], jobs=2, registry=current_registry())
    assert next(results) is None
    results.close()
    assert list(results) == []


@pytest.mark.slow
def test_a_process_that_dies_is_reported():
    with pytest.raises(PluginError, match="worker process died"):
        list(run_jobs(os._exit, [1], jobs=2, registry=current_registry()))


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_and_survives_a_lost_worker(
    cluster, tmp_path, manna, caplog, monkeypatch
):
    address, scheduler, *workers = cluster
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir()
    second.mkdir()
    check_that_everything_arrives(first, scheduler=address)

    arguments = ["falsify", "signing", "--plugin", plugin_file(first), "--exhaustive"]
    assert manna(*arguments, "--scheduler", address)[:2] == manna(*arguments)[:2]

    def spinning(instance):
        while instance.n_items == 2:
            math.sqrt(2)
        return helper(instance)

    options = {"rules": Rule("spinning", function=spinning), "run_limit": 1, "axioms": ()}
    stopped = compare([[[1, 1]], [[1]]], scheduler=address, **options)
    assert [run.outcome for run in stopped.runs] == ["time", "done"]

    registry, lines, killed_at = Registry(plugins=[plugin_file(second, pause=0.01)]), [], []

    def kill_midway(line):
        lines.append(line)
        if not killed_at and len(lines) > 10 and workers[0].pid in signers(second):
            workers[0].kill()
            killed_at.append(len(lines))

    options = {"rules": "signing", "axioms": "EF,EF1", "count": 60, "registry": registry}
    result = compare(scheduler=address, rows=kill_midway, time_limit=300, **options)
    assert killed_at[0] < len(lines) == 61
    assert workers[0].wait(60) != 0
    assert result.runs == compare(**options).runs

    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    with pytest.raises(MannaError, match=r"scheduler .* was lost"):
        compare(scheduler=address, rows=lambda line: "done" in line and scheduler.kill(), **options)
    assert not [record for record in caplog.records if record.exc_info]


@pytest.mark.parametrize("address", ["", "nonsense://127.0.0.1:1"])
def test_a_bad_address_is_refused(manna, address):
    run = manna("compare", "--rule", "round-robin", "--scheduler", address)
    assert run.status == 2
    assert "`dask scheduler` prints" in run.err


def test_a_scheduler_that_does_not_answer_is_reported():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            next(on_cluster(abs, count(), address, math.inf, connect_seconds=0.2))


def test_without_dask_the_message_says_what_to_install(manna, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = manna("compare", "--rule", "round-robin", "--scheduler", "tcp://127.0.0.1:1")
    assert (run.status, 'pip install ".[cluster]"' in run.err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("exhaustive", [False, True])
def test_workers_find_counterexamples_to_an_axiom_given_as_an_object(exhaustive):
    empty_handed = Axiom("EMPTY-HANDED", check=lambda _, allocation: not allocation.bundles[0])
    here, there = (
        falsify("round-robin", axioms=[empty_handed], exhaustive=exhaustive, jobs=jobs)
        for jobs in (1, 2)
    )
    assert here.status == "counterexample"
    assert there.to_dict() == here.to_dict()
