"""How the domains' hot loops are compiled, and how the compiled code is kept on disk.

numba renews a cached function only when its own file changes, though the code holds every function and
constant that it took from other files. So each cache file is named after a digest of the kernel's file and
of all that it imports from this package, directly or not. After an edit or an upgrade the old files are
never opened, which also keeps numba from unpickling argument types that no longer exist.
"""

import ast
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
# Parsing only these statements, and not whole files, keeps the digest out of a command's start-up time.
_IMPORT = re.compile(r"^(?:from \S+ )?import (?:\([^)]*\)|.*)", re.MULTILINE)
_COMMENT = re.compile("#.*")


def kernel(function: FunctionT) -> FunctionT:
    """Compile with strict IEEE arithmetic."""
    return compile_cached(function, nogil=True, no_cfunc_wrapper=True)


def fast_kernel(function: FunctionT) -> FunctionT:
    """Compile with reciprocals and fused multiply-adds allowed. NaN and inf keep their meaning."""
    return compile_cached(function, nogil=True, no_cfunc_wrapper=True, fastmath={"arcp", "contract"})


def inner_kernel(function: FunctionT) -> FunctionT:
    """For what only other kernels call: it is cached within them, and needs no wrapper for Python."""
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(FunctionT, numba.njit(**options)(function))


def compile_cached(function: FunctionT, **options: Any) -> FunctionT:
    """Compile on first use, and keep the code on disk. A division by zero gives inf or NaN, as in numpy."""
    from . import kernel_cache  # here, to stay out of the digest: it has no bearing on the compiled code

    compiled = numba.njit(error_model="numpy", **options)(function)
    if numba.config.DISABLE_JIT:
        return function
    source = Path(function.__code__.co_filename)
    try:
        digest = _digest(source)
    except OSError:  # there is no source to read
        return cast(FunctionT, compiled)
    name = function.__qualname__
    function.__qualname__ = f"{name}_{digest}"  # numba names the cache files after it
    kernel_cache.attach(compiled)
    function.__qualname__ = name
    if compiled.stats.cache_path is not None:
        _remove_outdated(Path(compiled.stats.cache_path), source.stem, digest)
    return cast(FunctionT, compiled)


@cache
def _digest(source: Path) -> str:
    files = [source]
    for file in files:  # grows until no file adds another
        files.extend(sorted(_imported_files(file).difference(files)))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:12]


@cache
def _imported_files(file: Path) -> frozenset[Path]:
    """The files of this package that ``file`` imports at its top level."""
    code = _COMMENT.sub("", file.read_text(encoding="utf-8"))
    candidates: list[Path] = []
    for text in _IMPORT.findall(code):
        try:
            statement = ast.parse(text).body[0]
        except SyntaxError:  # a line of a docstring that starts like an import
            continue
        if isinstance(statement, ast.ImportFrom):
            names = [alias.name for alias in statement.names]
            candidates.extend(_possible_files(statement.module or "", names, file, level=statement.level))
        elif isinstance(statement, ast.Import):
            for alias in statement.names:
                candidates.extend(_possible_files(alias.name, [], file, level=0))
    return frozenset(filter(Path.is_file, candidates))


def _possible_files(dotted: str, names: list[str], importer: Path, *, level: int) -> Iterator[Path]:
    """Where the module `dotted` and its `names` may be. `level` counts the dots of a relative import."""
    parts = dotted.split(".") if dotted else []
    if level:
        module = importer.parents[level - 1].joinpath(*parts)
    elif parts[0] == _PACKAGE.name:
        module = _PACKAGE.joinpath(*parts[1:])
    else:
        return
    # An imported name may itself be a module.
    for path in (module, *(module / name for name in names)):
        yield path.with_suffix(".py")
        yield path / "__init__.py"


@cache
def _remove_outdated(folder: Path, module: str, digest: str) -> None:
    with suppress(OSError):  # another process may have got there first
        for file in folder.glob(f"{module}.*.nb[ic]"):
            if digest not in file.name:
                file.unlink()
