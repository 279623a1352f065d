"""Timing for the benchmarks, with BLAS on one thread as the application runs it."""

import os
import statistics
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def seconds(work, repeats=7):
    """The median time of `work(turn)`, after one run to warm up."""
    times = []
    for turn in range(repeats + 1):
        start = time.perf_counter()
        work(turn)
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])
