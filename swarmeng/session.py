"""One run's use of the optimiser: the user's settings, seeds, the budget, progress and the record of it."""

from __future__ import annotations

import hashlib
import pickle
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .arrays import Array
from .errors import InputError, suggest
from .gravity import caution, gravest_first
from .inputs.record import FileReading
from .inputs.spec import Scenario
from .optimize import METHODS, OptimizeResult, Progress, minimize
from .result import Check, NotRun, Record, Result, RunInfo, Trace

ResultT = TypeVar("ResultT", bound=Result[Any, Any])
FoundT = TypeVar("FoundT")

_FEWEST_GENERATIONS = 3
_TRACES_KEPT = 8
_STAGES_KEPT = 4
_POINTS_PER_TRACE = 200
_version = cache(metadata.version)


@dataclass(frozen=True)
class Update:
    """How far one stage of a run has come. ``total`` is 0 where there is nothing to count."""

    label: str
    done: int
    total: int
    iteration: int | None = None
    best: float | None = None
    x: tuple[float, ...] | None = None


Watcher = Callable[[Update], None]


class _Stage(NamedTuple):
    """What a stage of a run found, and the state in which it left the session."""

    found: Any
    rng_state: Mapping[str, Any]
    evaluations: int
    traces: tuple[Trace, ...]


_kept_stages: dict[bytes, _Stage] | None = None


def keep_stages() -> None:
    """From here on, this process does not repeat what `Session.once` has lately found."""
    global _kept_stages
    _kept_stages = {}


class Session:
    """What a domain's ``solve`` uses to call the core and to wrap up its result."""

    def __init__(self, spec: Scenario, watcher: Watcher | None = None, workers: Any = None) -> None:
        self.settings = spec.optimizer
        self.method = self.settings.method
        if self.method not in METHODS:
            raise InputError(
                f"unknown method '{self.method}'. {suggest(self.method, METHODS)}", key="optimizer.method"
            )
        if (self.settings.islands or 1) > 1 and (self.method != "auto" or self.settings.iterations):
            raise InputError(
                "islands need the method 'auto', and no iterations. Remove this key or that one.",
                key="optimizer.islands",
            )
        self.seed = spec.seed
        self.rng = np.random.default_rng(self.seed)
        self.workers = self.settings.workers if workers is None else workers
        self.evaluations = 0
        self.input_warnings: Sequence[str] = ()
        """About the scenario's own file, which the domain never sees."""
        self.warnings: Sequence[str] = ()
        """Those of the latest result, with the gravity that its plain strings lack."""
        self._spec = spec
        self._watcher = watcher
        self._started = time.perf_counter()
        self._traces: list[Trace] = []
        self._interrupted = False

    @property
    def exhausted(self) -> bool:
        """Whether the user's budget or time is spent, or Ctrl-C was pressed: skip optional searches then."""
        cap = self.settings.max_evals
        return self._cut_short or (cap is not None and self.evaluations >= cap)

    def minimize(
        self,
        fun: Callable[[Any], Any],
        bounds: Any = None,
        *,
        label: str,
        budget: int,
        share: float = 1.0,
        auto_as: str = "auto",
        population: int | None = None,
        islands: int | None = None,
        callback: Callable[[Progress], bool | None] | None = None,
        **options: Any,
    ) -> OptimizeResult:
        """Minimise a vectorised cost under the user's ``[optimizer]`` settings, with a seed of its own.

        Parameters
        ----------
        label
            What the cost is, with its unit. It labels the progress display and the convergence plot.
        budget, population, islands
            The domain's defaults, used unless the user set their own.
        share
            The part of the user's ``max_evals`` that this call may take.
        auto_as
            The method that suits this call when the user left the choice open.
        options
            Passed to :func:`swarmeng.minimize`.
        """
        settings = self.settings

        def watch(progress: Progress) -> bool | None:
            if self._watcher:
                best = (progress.iteration, float(progress.fun), tuple(progress.x.tolist()))
                self._watcher(Update(label, progress.nfev, progress.max_evals, *best))
            return callback(progress) if callback else None

        if settings.iterations is not None:
            options["iterations"] = settings.iterations
        if self._cut_short:
            options["iterations"] = 1
        elif settings.time_limit is not None:
            options["time_limit"] = max(settings.time_limit - self._seconds, 1e-3)
        method = auto_as if self.method == "auto" else self.method
        if method == "auto" and "iterations" not in options:
            options["islands"] = settings.islands or islands
        found = minimize(
            fun,
            bounds,
            method=method,
            max_evals=self._allowance(budget, share),
            seed=int(self.rng.integers(2**63)),
            vectorized=True,
            population=settings.population or population,
            workers=self.workers,
            callback=watch if self._watcher or callback else None,
            **options,
        )
        self.evaluations += found.nfev
        self._interrupted |= found.outcome == "interrupted"
        if len(self._traces) < _TRACES_KEPT:
            self._traces.append(_trace(label, found))
        return found

    def refine(
        self,
        fun: Callable[[Any], Any],
        bounds: Any,
        *,
        method: str,
        x0: Array,
        budget: int,
        share: float,
        **options: Any,
    ) -> OptimizeResult | None:
        """A short, supporting search, by the method that the domain needs whatever the user chose.

        It is seeded, counted and stopped as :meth:`minimize` is. It runs in this process, and is not plotted.

        Parameters
        ----------
        x0
            The whole starting population.
        budget, share
            The most evaluations, and the most as a part of the user's ``max_evals``.

        Returns
        -------
        OptimizeResult or None
            None if the run is out of time, or the user's budget leaves too little to be of use.
        """
        if self.exhausted:
            return None
        if (cap := self.settings.max_evals) is not None:
            budget = min(budget, int(cap * share), cap - self.evaluations)
        if budget < _FEWEST_GENERATIONS * len(x0):
            return None
        if self.settings.time_limit is not None:
            options["time_limit"] = max(self.settings.time_limit - self._seconds, 1e-3)
        found = minimize(
            fun,
            bounds,
            method=method,
            max_evals=budget,
            seed=int(self.rng.integers(2**63)),
            vectorized=True,
            population=len(x0),
            x0=x0,
            **options,
        )
        self.evaluations += found.nfev
        self._interrupted |= found.outcome == "interrupted"
        return found

    def once(self, search: Callable[..., FoundT], *arguments: Any, **options: Any) -> FoundT:
        """``search(*arguments, session=self, **options)``, which must depend on nothing else.

        After `keep_stages`, a search with equal data, settings and random state is not made again. The run
        goes on exactly as if it had been.
        """
        if _kept_stages is None or self.settings.time_limit is not None:
            return search(*arguments, session=self, **options)
        state = (self.settings, self.rng.bit_generator.state, self.evaluations, self._traces)
        key = hashlib.sha256(pickle.dumps((search, arguments, options, state))).digest()
        if stage := _kept_stages.pop(key, None):
            self.rng.bit_generator.state = stage.rng_state
            self.evaluations = stage.evaluations
            self._traces = list(stage.traces)
        else:
            searched = search(*arguments, session=self, **options)
            stage = _Stage(searched, self.rng.bit_generator.state, self.evaluations, tuple(self._traces))
        if not self._interrupted:
            _kept_stages[key] = stage
        if len(_kept_stages) > _STAGES_KEPT:
            del _kept_stages[next(iter(_kept_stages))]
        found: FoundT = stage.found
        return found

    def advance(self, label: str, done: int, total: int) -> None:
        """Report progress on long work outside the core."""
        if self._watcher:
            self._watcher(Update(label, done, total))

    def finish(
        self,
        result_type: type[ResultT],
        *,
        answer: Record,
        checks: Iterable[Check | NotRun],
        details: Record,
        found_by: str = "",
        warnings: Iterable[str] = (),
        reading: Iterable[FileReading] = (),
        libraries: Iterable[str] = (),
    ) -> ResultT:
        """The result, with its verdict.

        Parameters
        ----------
        checks
            Those that were made, and those that could not be.
        found_by
            What found the answer, in words that follow "found by".
        warnings
            In any order. They are sorted by the gravity that `swarmeng.gravity` gave them.
        reading
            How each file was read.
        libraries
            The distributions that the result rests on.
        """
        listed = tuple(checks)
        made = tuple(check for check in listed if isinstance(check, Check))
        warnings = [*warnings, *self.input_warnings]
        if self._cut_short:
            cause = "Ctrl-C" if self._interrupted else "its time limit"
            warnings.append(caution(f"The search was stopped by {cause}; a better answer may exist."))
        self.warnings = gravest_first(warnings)
        versions = {name: _version(name) for name in ("swarmeng", "numpy", "scipy", *libraries)}
        run = RunInfo(
            method=self.method,
            seed=self.seed,
            evaluations=self.evaluations,
            seconds=self._seconds,
            versions={"python": sys.version.split()[0], **versions},
            found_by=found_by,
            convergence=tuple(self._traces),
        )
        scenario = self._spec.model_dump(mode="json", by_alias=True, exclude_none=True)
        return result_type(
            kind=scenario["kind"],
            status="pass" if made and all(check.passed for check in made) else "fail",
            answer=answer,
            checks=made,
            not_run=tuple(check for check in listed if isinstance(check, NotRun)),
            warnings=tuple(map(str, self.warnings)),
            reading=tuple(reading),
            run=run,
            scenario=scenario,
            details=details,
        )

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def _cut_short(self) -> bool:
        limit = self.settings.time_limit
        return self._interrupted or (limit is not None and self._seconds >= limit)

    def _allowance(self, budget: int, share: float) -> int | None:
        cap = self.settings.max_evals
        if cap is None:
            return budget if self.settings.iterations is None else None
        if self.evaluations >= cap:
            raise InputError(
                f"{cap} evaluations are too few for this problem. Raise the number or remove the key.",
                key="optimizer.max_evals",
            )
        return min(max(1, int(cap * share)), cap - self.evaluations)


def _trace(label: str, found: OptimizeResult) -> Trace:
    steps = len(found.history)
    kept = np.unique(np.linspace(0, steps - 1, min(steps, _POINTS_PER_TRACE)).astype(int))
    return Trace(
        label=label, evaluations=found.history_nfev[kept].tolist(), best=found.history[kept].tolist()
    )
