"""Time one piece of work in a process of its own: `measure MODULE.FUNCTION JSON_ARGUMENTS`."""

import json
import resource
import statistics
import sys
import time
from importlib import import_module
from pathlib import Path

ENOUGH_SECONDS = 6
MOST_RUNS = 15


def peak_bytes():
    """Linux keeps the parent's peak in `ru_maxrss` across exec, so ask /proc where there is one."""
    if (status := Path("/proc/self/status")).exists():
        own = int(status.read_text().partition("VmHWM:")[2].split()[0])
        return max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main(name, arguments):
    module, function = name.split(".")
    work = getattr(import_module(f"tests.benchmarks.{module}"), function)(**json.loads(arguments))
    times = []
    while len(times) < MOST_RUNS and sum(times) < ENOUGH_SECONDS:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    print(json.dumps([statistics.median(times), peak_bytes(), str(result)]))


if __name__ == "__main__":
    main(*sys.argv[1:])
