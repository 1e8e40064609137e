import errno
import math
import shutil
import subprocess
import sys

import numba
import pytest
from numba.core.caching import CacheImpl, FunctionCache, IndexDataCacheFile

from swarmeng import compiling, first_run, kernel_cache
from swarmeng.compiling import compile_cached


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    ratio = compile_cached(lambda top, bottom: top / bottom)
    assert (ratio(1.0, 4.0), ratio(1.0, 0.0)) == (0.25, math.inf)
    assert ratio.stats.cache_path is None


@pytest.fixture
def halve(tmp_path, monkeypatch):
    """Calls a kernel as a new process would, and gives its value and whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def call(x):
        kernel = compile_cached(lambda x: x / 2)
        return kernel(x), bool(kernel.stats.cache_hits)

    return call


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_written_again(tmp_path, halve, pattern):
    halve(3.0)
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert [halve(3.0), halve(3.0)] == [(1.5, False), (1.5, True)]


def test_code_for_other_types_is_not_run(tmp_path, halve):
    """Two processes that save at once can leave the integers' code under the floats' name."""
    halve(3.0)
    halve(3)
    for_floats, for_integers = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(for_integers, for_floats)
    assert [halve(3.5), halve(3.5)] == [(1.75, False), (1.75, True)]


def test_a_kernel_runs_on_a_full_disk(halve, monkeypatch):
    def save(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "save", save)
    assert halve(3.0) == (1.5, False)


def test_another_numba_keeps_its_cache(halve, monkeypatch):
    halve(3.0)
    cache = FunctionCache.__base__
    load = cache._load_overload
    monkeypatch.delattr(cache, "_load_overload")
    monkeypatch.setattr(cache, "load_overload", load)
    assert halve(3.0) == (1.5, True)

    monkeypatch.setattr(kernel_cache, "NEWEST_TESTED_NUMBA", (0, 1))
    monkeypatch.setattr(kernel_cache._GuardedCache, "_read_without_compiler", pytest.fail)
    assert halve(3.0) == (1.5, True)


def test_an_edit_to_anything_that_a_kernel_uses_renews_its_cache(tmp_path):
    package = tmp_path / "model"
    package.mkdir()
    header = "from swarmeng.compiling import kernel\n"
    (package / "__init__.py").write_text("")
    (package / "constants.py").write_text("GAIN = 2.0\n")
    (package / "inner.py").write_text(
        f"{header}from .constants import GAIN\n@kernel\ndef scale(x):\n    return GAIN * x\n"
    )
    (package / "outer.py").write_text(
        f"{header}from . import inner\n@kernel\ndef cost(x):\n    return inner.scale(x) + 1\n"
    )

    def value_and_cache_hits():
        program = "from model.outer import cost; print(cost(1.0), len(cost.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path, text=True).split()

    assert value_and_cache_hits() == ["3.0", "0"]
    assert value_and_cache_hits() == ["3.0", "1"]
    (package / "constants.py").write_text("GAIN = 5.0\n")
    assert value_and_cache_hits() == ["6.0", "0"]
    assert len(list(package.rglob("outer.*.nbi"))) == 1


@pytest.mark.parametrize(
    "code",
    [
        "import numpy, swarmeng.arrays as arrays",
        "from swarmeng.arrays import (\n    Array,  # shape (n, 3)\n    IntArray,\n)",
        '"""Kernels\nimport nothing that is slow to load.\n"""\nfrom swarmeng.arrays import Array',
    ],
)
def test_every_form_of_import_is_followed(tmp_path, code):
    source = tmp_path / "kernels.py"
    source.write_text(code)
    assert {file.name for file in compiling._imported_files(source)} == {"arrays.py"}


def test_a_kernel_in_a_read_only_place_is_compiled_and_announced_once(tmp_path, monkeypatch):
    (tmp_path / "__pycache__").write_text("a file, so that not even root can make the folder")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    (tmp_path / "model.py").write_text(
        "import numpy as np\nfrom swarmeng.compiling import kernel\n"
        "@kernel\ndef ones(n):\n    return np.ones(n)\n"
    )
    program = (
        "from model import ones\nfrom swarmeng.first_run import listening\n"
        "with listening(print):\n    print(ones(2))"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path, text=True)
        for _ in range(2)
    )
    assert (first, second) == (f"{first_run.COMPILING} model\n[1. 1.]\n", "[1. 1.]\n")
