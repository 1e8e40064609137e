"""A comparison of results of one kind, and its report."""

from __future__ import annotations

import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pkgutil import resolve_name
from typing import Any

from swarmeng.errors import InputError
from swarmeng.inputs.spec import TitleBlock, validate
from swarmeng.registry import find_kind
from swarmeng.report.blocks import Bullets, Document, Facts, Figure, Section, Table
from swarmeng.report.figures import COLOURS
from swarmeng.report.layout import OUTCOMES
from swarmeng.report.numbers import count

from ..check_rows import check_rows
from ..document import with_title_block
from ..result import Result
from .figures import caveats, figure_tables
from .overlays import overlays
from .problems import difference_tables, differences
from .tables import listed

_FAILURES_SHOWN = 5
_KEYS_NAMED = 4
_LONGEST_LABEL = 48  # characters in a legend


@dataclass(frozen=True)
class Comparison:
    """The parts of a comparison, for a report or for the workbench.

    Attributes
    ----------
    results, names
        By the letter that stands for each result. Differences are from the first.
    caveats
        Why some figures are not comparable, or are answers to another task.
    problem
        What differs in the problems.
    tables, plots
        The figures side by side, and the curves overlaid.
    """

    results: Mapping[str, Result[Any, Any]]
    names: Mapping[str, str]
    caveats: Sequence[str]
    problem: Sequence[Table]
    tables: Sequence[Table]
    plots: Sequence[Figure]

    def document(self, **keys: str | None) -> Document:
        """The report, with these keys of the title block. It passes if every result does."""
        first = next(iter(self.results.values()))
        failed = [letter for letter, result in self.results.items() if not result.passed]
        if failed:
            verdict = f"{listed(failed)} failed {'its' if len(failed) == 1 else 'their'} checks."
        else:
            verdict = f"{listed(list(self.results))} passed their checks."
        verdicts = [self._verdict(letter) for letter in self.results]
        warnings = self._warnings()
        sections = [
            Section("Results", verdicts, in_summary=True),
            Section("Not like for like", [Bullets(self.caveats)] if self.caveats else [], in_summary=True),
            Section("Overlaid", self.plots[:1]),
            Section("Warnings", [Bullets(warnings)] if warnings else [], in_summary=True),
            Section("What differs in the problem", self.problem, in_summary=True),
            Section("Side by side", self.tables, in_summary=True),
            Section("More curves", self.plots[1:]),
        ]
        versions = dict.fromkeys(result.run.versions.get("swarmeng", "") for result in self.results.values())
        document = Document(
            title=f"Comparison of {len(self.results)} {first.kind} results",
            passed=not failed,
            verdict=verdict,
            headline=self._headline(),
            sections=[section for section in sections if section.blocks],
            footer=f"Results of swarmeng {listed(list(versions))}",
        )
        return with_title_block(document, self._title_block(keys))

    def _title_block(self, keys: Mapping[str, str | None]) -> dict[str, str]:
        """A project that all the results share is the comparison's too. Their authors and dates are not."""
        projects = {result.scenario.get("project", "") for result in self.results.values()}
        shared = {"project": projects.pop()} if len(projects) == 1 else {}
        return shared | validate(TitleBlock, keys).model_dump(exclude_none=True)

    def _headline(self) -> str:
        keys = [row[0] for row in self.problem[0].rows] if self.problem else []
        if not keys:
            return "The problems are the same, with their seeds and files."
        if len(keys) > _KEYS_NAMED:
            keys[_KEYS_NAMED - 1 :] = [f"{len(keys) - _KEYS_NAMED + 1} more keys"]
        caveat = " They are not like for like." if self.caveats else ""
        return f"The problems differ in {listed(keys)}.{caveat}"

    def _verdict(self, letter: str) -> Facts:
        result = self.results[letter]
        shown = result._present()
        failed = [row for row in check_rows(result.checks, shown.renamed) if not row.passed]
        tally = f"{len(result.checks) - len(failed)} of {count(len(result.checks), 'check')} passed"
        if result.not_run:
            tally += f", and {len(result.not_run)} more could not be run"
        if result.warnings:
            tally += f". See {count(len(result.warnings), 'warning')} below"
        rows = [("Verdict", f"{OUTCOMES[result.passed]}: {tally}."), ("Answer", shown.headline)]
        for row in failed[:_FAILURES_SHOWN]:
            rows.append(("Failed", f"{row.name}: {row.value}; required: {row.requirement}"))
        if left_out := failed[_FAILURES_SHOWN:]:
            rows.append(("In its own report", count(len(left_out), "more failed check")))
        return Facts(f"{letter}: {self.names[letter]}", rows)

    def _warnings(self) -> list[str]:
        """Each once, after the letters of the results that have it, with every result's first at the top.

        None is left out, as a result of an earlier release does not have its gravest first.
        """
        letters_by_warning: dict[str, list[str]] = {}
        for of_one_rank in zip_longest(*(result.warnings for result in self.results.values())):
            for letter, warning in zip(self.results, of_one_rank, strict=True):
                if warning is not None:
                    letters_by_warning.setdefault(warning, []).append(letter)
        return [f"{listed(sorted(letters))}: {warning}" for warning, letters in letters_by_warning.items()]


def compare(
    results: Sequence[Result[Any, Any]], names: Sequence[str], colours: Sequence[str] = COLOURS
) -> Comparison:
    """Set results side by side. Each gets a letter, as their ``names`` may be the same."""
    first = results[0]
    for result, name in zip(results, names, strict=True):
        if result.kind != first.kind:
            raise InputError(
                f"{names[0]} is a {first.kind} result and {name} is a {result.kind} result. Only results "
                "of one kind can be compared."
            )
    letters = [_letter(place) for place in range(len(results))]
    profile_of = resolve_name(find_kind(first.kind).compare)
    by_letter = dict(zip(letters, results, strict=True))
    profiles = {letter: profile_of(result, first) for letter, result in by_letter.items()}
    labels = [f"{letter}: {_shortened(name)}" for letter, name in zip(letters, names, strict=True)]
    labels = [
        label if result.passed else f"{label} (failed)" for label, result in zip(labels, results, strict=True)
    ]
    return Comparison(
        results=by_letter,
        names=dict(zip(letters, names, strict=True)),
        caveats=caveats(profiles),
        problem=difference_tables(letters, differences(results)),
        tables=figure_tables(profiles),
        plots=overlays(list(profiles.values()), labels, colours),
    )


def _letter(place: int) -> str:
    """A to Z, and then A2, B2 and so on."""
    lap, index = divmod(place, len(string.ascii_uppercase))
    return string.ascii_uppercase[index] + (str(lap + 1) if lap else "")


def _shortened(name: str) -> str:
    """Without its middle, as two long names tend to differ at one end."""
    half = _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[-half:]}"
