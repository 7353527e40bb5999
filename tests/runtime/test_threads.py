"""Verbs that run side by side give their usual results, and leave the process as it was."""

import csv
import os
import random
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import cloudpickle
import openpyxl
import pytest
from hypothesis.configuration import storage_directory

from manna_core import (
    MannaWarning,
    Rule,
    allocate,
    audit,
    compare,
    falsify,
    generate,
    prove,
    read_instance,
    solve,
)

ROWS = [[3, -1, 2, 0], [1, -2, 2, 4]]


def process_state():
    home = storage_directory(intent_to_write=False)
    return {
        "filters": list(warnings.filters),
        "showwarning": warnings.showwarning,
        "stdout": sys.stdout,
        "hypothesis": getattr(home, "path", home),
        "random": random.getstate(),
        "field limit": csv.field_size_limit(),
        "recursion limit": sys.getrecursionlimit(),
        "by value": cloudpickle.list_registry_pickle_by_value(),
        "environment": dict(os.environ),
    }


@pytest.mark.slow
def test_every_verb_from_four_threads(tmp_path):
    book = openpyxl.Workbook()
    for row in [["agent", "piano"], ["Ann", 7], ["Ben", 3]]:
        book.active.append(row)
    book.save(tmp_path / "bids.xlsx")
    options = {"rules": "round-robin", "axioms": "EF1", "count": 4}
    verbs = [
        *[partial(read_instance, tmp_path / "bids.xlsx")] * 5,
        *[lambda: falsify("round-robin", axioms="PROP1", tries=5, domain="goods").to_dict()] * 2,
        lambda: audit(ROWS, allocate(ROWS)).to_dict(),
        lambda: solve(ROWS, require="EF1", maximize="utilitarian", solver="cp-sat").value,
        lambda: prove("exists", "EF", max_agents=2, max_items=1).status,
        lambda: generate(2, 3, seed=1),
        lambda: compare(**options).runs,
        lambda: compare(jobs=2, **options).runs,
    ]
    expected = [verb() for verb in verbs for _ in range(4)]
    before, interval = process_state(), sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(4) as pool:
            futures = [pool.submit(verb) for verb in verbs for _ in range(4)]
    finally:
        sys.setswitchinterval(interval)
    assert [future.result() for future in futures] == expected
    assert process_state() == before


def test_only_the_plugins_own_printing_is_caught(capsys):
    turn = threading.Barrier(3, timeout=60)

    def speak(words):
        turn.wait()
        print(words)
        turn.wait()
        return [[0]]

    def run(name):
        return allocate([[1]], Rule(name, function=lambda _: speak(f"I am {name}")))

    with pytest.warns(MannaWarning) as caught, ThreadPoolExecutor(2) as pool:  # noqa: PT031
        pool.submit(speak, "the program's own")
        pool.submit(run, "aside")
        run("main")
    assert sorted(str(warning.message) for warning in caught) == [
        'The rule "aside" printed: I am aside',
        'The rule "main" printed: I am main',
    ]
    assert capsys.readouterr().out == "the program's own\n"


def test_a_plugins_thread_cannot_spoil_a_commands_result(manna, write):
    plugin = """
import threading
from manna_core import hookimpl, rule

@rule("busy")
def busy(instance):
    helper = threading.Thread(target=print, args=["noise"])
    helper.start()
    helper.join()
    return [[0]]

@hookimpl
def manna_rules():
    return [busy]
"""
    flags = ["--rule", "busy", "--plugin", write("busy.py", plugin), "--format", "json"]
    run = manna("allocate", write("one.json", [[1]]), *flags)
    assert run.json
    assert "printed: noise" in run.err
