"""Timing and reporting that the benchmarks share."""

import subprocess
import sys
import time


def best(job, repeats=3):
    """The shortest of a few runs, in seconds."""
    spans = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        spans.append(time.perf_counter() - start)
    return min(spans)


def isolated(code):
    """Seconds and peak GB of Python code in a process of its own (Linux)."""
    peak = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", code + peak], stdout=subprocess.PIPE, check=True)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) * 1024 / 1e9


def judge(results):
    """Print (what, value, most allowed) rows, and fail if any is past its bound."""
    for what, value, most in results:
        print(f"{'ok  ' if value <= most else 'MISS'} {what}: {value:.3g} (at most {most:g})")
    sys.exit(any(value > most for _, value, most in results))
