"""Finds the states that look alike."""

import numpy as np


def kinds_of(arrays: list[np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
    """Group the states that agree in all arrays: the first state of each group, and each state's group."""
    varying = [array for array in arrays if array.ndim]
    code = np.zeros(size, dtype=np.uint64)
    for array in varying:
        code ^= array.view(np.uint64) if array.itemsize == 8 else array
        code *= np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(29)
    # Neighbours are mostly alike, so only the first of each run needs sorting.
    begins = np.concatenate([[True], code[1:] != code[:-1]])
    _, earliest, group = np.unique(code[begins], return_index=True, return_inverse=True)
    order = np.argsort(earliest)
    first, kind = np.flatnonzero(begins)[earliest[order]], np.argsort(order)[group][np.cumsum(begins) - 1]
    if all(np.array_equal(array[first][kind], array) for array in varying):
        return first, kind
    return np.arange(size), np.arange(size)  # Two different states had one code.
