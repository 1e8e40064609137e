"""The shipped oven log, and the means to write it in other ways."""

from datetime import datetime, timedelta

import numpy as np
from numpy.testing import assert_allclose

from swarmeng import examples

OVEN = np.loadtxt(examples.FOLDER / "step-test-oven.csv", delimiter=",", skiprows=1)
TIME, INPUT, OUTPUT = OVEN.T
ROWS = [(int(t), int(u), y) for t, u, y in OVEN.tolist()]
NOON = datetime(2025, 3, 4, 12, 50)
LATE = datetime(2025, 3, 4, 23, 50)


def text(header, row, rows=ROWS):
    return header + "".join(f"{row(*each)}\n" for each in rows)


def at(t, layout="%Y-%m-%d %H:%M:%S", start=NOON):
    return (start + timedelta(seconds=t)).strftime(layout)


def assert_oven(log, rows=slice(None)):
    expected = OVEN[rows] - [OVEN[rows][0, 0], 0, 0]
    assert_allclose(np.column_stack([log.time, log.input, log.output]), expected, atol=2e-3)
