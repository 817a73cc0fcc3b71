"""Timing and reporting that the benchmarks share."""

import subprocess
import sys
import tempfile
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


def isolated_command(words):
    """Seconds and peak GB of one of obsrisk's commands, which must succeed."""
    code = f"from obsrisk.cli import main; import sys; sys.argv[1:] = {words!r}\n"
    return isolated(code + "try: main()\nexcept SystemExit as end: assert not end.code")


def in_r(script, rows):
    """The seconds of the job() that an R script defines, on these rows as d, once they are read."""
    read = 'd <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE, na.strings = "")'
    timed = 'cat(system.time(suppressWarnings(job()))[["elapsed"]])'
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        rows.to_csv(file.name, index=False)
        command = ["Rscript", "-e", "\n".join([read, script, timed]), file.name]
        return float(subprocess.check_output(command))


def judge(results):
    """Print (what, value, most allowed) rows, and fail if any is past its bound."""
    for what, value, most in results:
        print(f"{'ok  ' if value <= most else 'MISS'} {what}: {value:.3g} (at most {most:g})")
    sys.exit(any(value > most for _, value, most in results))
