"""The order and the common parts of every report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from swarmeng.inputs.record import FileReading
from swarmeng.inputs.scenario import scenario_text
from swarmeng.report.blocks import (
    Block,
    Bullets,
    CheckRow,
    Checks,
    Code,
    Document,
    Facts,
    Presentation,
    Section,
    Text,
)
from swarmeng.report.numbers import count, duration

from .check import Check, NotRun
from .check_rows import check_row
from .convergence import convergence_blocks
from .reading import READING_TITLE, reading_blocks
from .run_info import RunInfo

_FAILURES_NAMED = 3


def assemble(
    shown: Presentation,
    *,
    scenario: Mapping[str, Any],
    passed: bool,
    checks: Sequence[Check],
    not_run: Sequence[NotRun],
    warnings: Sequence[str],
    reading: Sequence[FileReading],
    run: RunInfo,
) -> Document:
    """The whole report: the domain's own blocks, and those that every result has."""
    rows = [check_row(check) for check in checks]
    rows += [
        CheckRow(check.name, source=check.reason, value="", requirement="", passed=None) for check in not_run
    ]
    sections = [
        Section(READING_TITLE, reading_blocks(reading), in_summary=True),
        Section("Answer", shown.answer, in_summary=True),
        Section("Checks", [Checks(rows)], in_summary=True),
        Section("Warnings", [Bullets(warnings)] if warnings else [], in_summary=True),
        Section("How far to trust it", [Bullets(shown.trust)] if shown.trust else [], verbose_only=True),
        *_with_detail_marked(shown.sections),
        Section("Search", convergence_blocks(run.convergence) if shown.convergence else []),
        Section("Inputs", shown.inputs),
        Section("Reproducing this run", _reproduction(run)),
    ]
    return Document(
        title=scenario.get("title") or shown.title,
        passed=passed,
        verdict=_verdict(checks, not_run, warnings),
        headline=shown.headline,
        sections=[section for section in sections if section.blocks],
        footer=f"swarmeng {run.versions.get('swarmeng', '')}, seed {run.seed}",
    )


def _with_detail_marked(sections: Sequence[Section]) -> list[Section]:
    """A domain's sections, with all of its summary but the reading left to ``--verbose``."""
    reading = next((section for section in sections if section.in_summary), None)
    return [replace(each, verbose_only=each.in_summary and each is not reading) for each in sections]


def _verdict(checks: Sequence[Check], not_run: Sequence[NotRun], warnings: Sequence[str]) -> str:
    failed = [check.name for check in checks if not check.passed]
    if failed:
        names = "; ".join(failed[:_FAILURES_NAMED]).rstrip(".")
        if len(failed) > _FAILURES_NAMED:
            names += f"; and {len(failed) - _FAILURES_NAMED} more"
        verdict = f"{len(failed)} of {count(len(checks), 'check')} failed: {names}."
    else:
        few = {0: "Nothing could be checked.", 1: "The one check passed.", 2: "Both checks passed."}
        verdict = few.get(len(checks), f"All {len(checks)} checks passed.")
    if not_run:
        noun = "other check" if checks else "check"
        verdict += f" {count(len(not_run), noun)} could not be run."
    if warnings:
        verdict += f" See {count(len(warnings), 'warning')} below."
    return verdict


def _reproduction(run: RunInfo) -> list[Block]:
    blocks: list[Block] = []
    if run.command:
        blocks.append(Code("Command", run.command))
    if run.given:
        blocks.append(Code("Scenario", scenario_text(run.given)))
    else:
        blocks.append(Text(f"Repeat the Python call with seed={run.seed} and method='{run.method}'."))
    facts = []
    if run.found_by:
        facts.append(("Answer found by", run.found_by))
    facts += [
        ("Method", run.method),
        ("Seed", str(run.seed)),
        ("Cost evaluations", f"{run.evaluations:,}"),
        ("Time to solve and check", duration(run.seconds, digits=2)),
        ("Versions", ", ".join(f"{name} {version}" for name, version in run.versions.items())),
        *((f"SHA-256 of {name}", digest) for name, digest in run.files.items()),
    ]
    return [*blocks, Facts("Run", facts)]
