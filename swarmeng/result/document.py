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
    Figure,
    Presentation,
    Section,
    Text,
    first_figure,
)
from swarmeng.report.numbers import count, duration

from .check import Check, NotRun
from .check_rows import check_rows
from .convergence import convergence_blocks
from .reading import reading_row
from .run_info import RunInfo

_FAILURES_NAMED = 3
_TITLE_BLOCK = ("project", "author", "date", "revision")
_MAIN_FIGURE_HEIGHT = 4.2  # inches, at most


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
    rows = check_rows(checks, shown.renamed)
    failed = [row for row in rows if not row.passed]
    others = [row for row in rows if row.passed]
    others += [
        CheckRow(
            shown.renamed.get(check.name, check.name),
            source=check.reason,
            value="",
            requirement="",
            passed=None,
        )
        for check in not_run
    ]
    read = [*map(reading_row, reading), *shown.problem]
    problem = Facts("", [*read, *shown.settings], rows_in_brief=len(read))
    figure = shown.main_figure or first_figure(block for each in shown.sections for block in each.blocks)
    sections = [
        Section("Problem, as read", [problem], in_summary=True, place="problem"),
        Section("Failed checks", [Checks(failed)] if failed else [], in_summary=True, place="page one"),
        Section("Answer", shown.answer, in_summary=True, place="page one"),
        Section("", [_for_page_one(figure)] if figure else [], place="page one"),
        Section("Warnings", [Bullets(warnings)] if warnings else [], in_summary=True, place="page one"),
        Section("Other checks" if failed else "Checks", [Checks(others)] if others else [], in_summary=True),
        Section("How far to trust it", [Bullets(shown.trust)] if shown.trust else [], verbose_only=True),
        *(_as_detail(section, figure) for section in shown.sections),
        Section("Search", convergence_blocks(run.convergence, shown.renamed) if shown.convergence else []),
        Section("Reproducing this run", _reproduction(run)),
    ]
    document = Document(
        title=shown.title,
        passed=passed,
        verdict=_verdict(rows, not_run, warnings),
        headline=shown.headline,
        sections=[section for section in sections if section.blocks],
        footer=f"swarmeng {run.versions.get('swarmeng', '')}, seed {run.seed}",
    )
    return with_title_block(document, scenario)


def with_title_block(document: Document, keys: Mapping[str, Any]) -> Document:
    """With the title, project, author, date and revision that are among ``keys``."""
    # Each is put on one line, as a footer and a title have no room for more.
    given = {key: " ".join(keys.get(key, "").split()) for key in ("title", *_TITLE_BLOCK)}
    revision = given["revision"] and f"Revision {given['revision']}"
    return replace(
        document,
        title=given["title"] or document.title,
        title_block=[(key.capitalize(), given[key]) for key in _TITLE_BLOCK if given[key]],
        reference=" · ".join(filter(None, [given["project"], revision])),
    )


def _for_page_one(figure: Figure) -> Figure:
    return replace(figure, height=min(figure.height, _MAIN_FIGURE_HEIGHT))


def _as_detail(section: Section, main_figure: Figure | None) -> Section:
    """A domain's section without the main figure, and left to ``--verbose`` if it is for the summary."""
    blocks = [block for block in section.blocks if block is not main_figure]
    return replace(section, blocks=blocks, verbose_only=section.in_summary)


def _verdict(checks: Sequence[CheckRow], not_run: Sequence[NotRun], warnings: Sequence[str]) -> str:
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
