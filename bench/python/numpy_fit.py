"""Prints the milliseconds of one float32 ELM fit by normal equations: 5,888 rows, 9 inputs, 32 units."""
import timeit

import numpy as np

random = np.random.default_rng(1)
x, y, w, b = (random.standard_normal(shape, dtype=np.float32) for shape in [(5888, 9), 5888, (9, 32), 32])
ridge = np.eye(32, dtype=np.float32)


def fit():
    h = x @ w
    h += b
    np.tanh(h, out=h)
    return np.linalg.solve(h.T @ h + ridge, h.T @ y)


print(min(timeit.repeat(fit, number=500, repeat=7)) / 500 * 1000)
