"""Timing, and printing Markdown tables."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

REPEATS = 3


def in_turn(*runs):
    """The median wall time and last output of each of `runs`, taken in turn so that they share the machine's moods."""
    times, outputs = [[] for _ in runs], [None] * len(runs)
    for _ in range(REPEATS):
        for place, run in enumerate(runs):
            outputs[place] = None
            start = time.perf_counter()
            outputs[place] = run()
            times[place].append(time.perf_counter() - start)
    return np.median(times, axis=1), outputs


def table(*heads):
    print("\n| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def in_new_process(script, **environment):
    command = [sys.executable, "-c", f"from workloads import *\n{script}"]
    return subprocess.check_output(command, cwd=Path(__file__).parent, env=os.environ | environment, text=True)
