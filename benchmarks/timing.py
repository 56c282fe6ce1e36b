"""Timing that survives a noisy machine, and Markdown tables."""

import time

import numpy as np


def side_by_side(*works, rounds=15):
    """Seconds per call of each work. They take turns, and each keeps its median."""
    taken = np.empty((rounds + 1, len(works)))
    for row in taken:
        for index, work in enumerate(works):
            began = time.perf_counter()
            work()
            row[index] = time.perf_counter() - began
    return np.median(taken[1:], axis=0)


def heading(*names):
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
