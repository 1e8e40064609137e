"""MATLAB files up to version 7.2: their vectors, matrices and the fields of their structures."""

from __future__ import annotations

import io
import re
import struct
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmeng.errors import InputError
from swarmeng.gravity import aside

from ..grid import MAX_COLUMNS, Grid
from ..period import stated_period

_MEND = "In MATLAB, save plain vectors: save('log.mat', 't', 'u', 'y', '-v7')."
_V4_HEADER_BYTES = 20
_V4_LARGEST_TYPE_CODE = 4052  # its digits stand for byte order, zero, precision and kind of matrix


def recognises(content: bytes) -> bool:
    """Version 4 has no signature, but starts with the header of its first variable."""
    if content.startswith(b"MATLAB") and b"MAT-file" in content[:30]:
        return True
    return len(content) > _V4_HEADER_BYTES and any(_is_version_4(content, order) for order in "<>")


def _is_version_4(content: bytes, byte_order: str) -> bool:
    code, rows, columns, is_complex, name_bytes = struct.unpack_from(f"{byte_order}5i", content)
    if not (0 <= code <= _V4_LARGEST_TYPE_CODE and min(rows, columns) >= 0 and is_complex in (0, 1)):
        return False
    name = content[_V4_HEADER_BYTES : _V4_HEADER_BYTES + name_bytes]
    return re.fullmatch(rb"[A-Za-z]\w*\0", name) is not None


def read(content: bytes) -> Grid:
    from scipy.io import loadmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError(f"is a MATLAB file of version 7.3, which is not read. {_MEND}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except Exception as error:  # scipy passes on whatever its stream readers raise
        raise InputError(f"is not a readable MATLAB file ({error}). {_MEND}") from None
    leaves = dict(_leaves("", {name: value for name, value in variables.items() if name[:2] != "__"}))
    arrays = {name: values for name, value in leaves.items() if (values := _samples(value)) is not None}
    settings = (f"{name} = {value}" for name, value in leaves.items() if isinstance(value, int | float))
    lengths = Counter(len(values) for values in arrays.values())
    if not lengths:
        raise InputError(f"holds no vectors of numbers; a timeseries or a table is not read. {_MEND}")
    length = max(lengths, key=lambda rows: rows * lengths[rows])
    kept = {name: values for name, values in arrays.items() if len(values) == length}
    names = [value.tolist() for value in leaves.values() if _is_list_of_names(value)]
    headers = []
    columns = []
    for name, values in _with_shared_time(kept).items():
        if values.ndim == 1:
            headers.append(name)
            columns.append(values)
        else:
            headers += [f"{name}{place + 1}" for place in range(values.shape[1])]
            columns += list(values.T)
    named: list[str] | None = headers
    if (
        len(kept) == 1 and len(columns) > 1
    ):  # a lone matrix names no column, unless a list of names is with it
        fitting = [each for each in names if len(each) == len(columns)]
        named = [name.strip() for name in fitting[0]] if len(fitting) == 1 else None
    others = ", ".join(f"'{name}'" for name in arrays if name not in kept)
    return Grid(
        format="MATLAB file",
        headers=named,
        columns=columns,
        lines=np.arange(1, length + 1),
        row_word="element",
        period=stated_period(settings),
        notes=[aside(f"{others} passed over, as the other variables have {length:,} elements.")]
        if others
        else [],
    )


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Every variable, and every field of a structure."""
    if isinstance(value, Mapping):
        if "values" in value and "label" in value:  # a signal of Simulink's "structure with time"
            label = value["label"]
            yield from _leaves(label if isinstance(label, str) and label else name, value["values"])
            return
        for key, field in value.items():
            yield from _leaves(f"{name}.{key}" if name else key, field)
    elif isinstance(value, list):
        for place, item in enumerate(value, 1):
            yield from _leaves(f"{name}{place}", item)
    else:
        yield name, value


def _samples(value: Any) -> NDArray[Any] | None:
    """A vector or a matrix of real numbers, with its samples along the first axis. None for anything else."""
    if not (isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.ndim in (1, 2)):
        return None
    values = value.T if value.ndim == 2 and value.shape[1] > value.shape[0] else value
    if len(values) < 2 or values.size > MAX_COLUMNS * len(values):
        return None
    return values if values.dtype == np.int64 else values.astype(float)


def _is_list_of_names(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 1 and all(isinstance(each, str) for each in value)


def _with_shared_time(arrays: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Simulink's scopes save each signal as a matrix whose first column is the time. That is kept once."""
    if len(arrays) < 2 or any(values.ndim == 1 for values in arrays.values()):
        return arrays
    time = next(iter(arrays.values()))[:, 0]
    if np.any(np.diff(time) < 0) or not all(np.array_equal(each[:, 0], time) for each in arrays.values()):
        return arrays
    return {"time": time} | {name: values[:, 1:].squeeze() for name, values in arrays.items()}
