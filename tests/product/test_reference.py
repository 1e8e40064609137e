"""The docs define the public interface, so they name all of it."""

import importlib
import inspect
import json
import re
import typing
from pathlib import Path

import pytest
import typer.main
from pydantic import BaseModel

import swarmeng
from swarmeng.cli.app import app
from swarmeng.positioning import Fix
from swarmeng.registry import KINDS, find_kind

ROOT = Path(__file__).parents[2]
COMMON = ["formats", "command-line", "reports", "tables"]
PID = ["pid", "pid-logs", "pid-targets"]
PAGES = {
    "pid": PID,
    "cascade": ["cascade", *PID],
    "multiloop": ["multiloop", "cascade", *PID],
    "transfer": ["transfers"],
    "rendezvous": ["rendezvous", "transfers"],
    "tour": ["tours", "transfers"],
    "position": ["positioning", "tracking", "placement"],
    "roots": ["equations"],
    "minimize": ["equations"],
    "study": ["studies"],
}
KIND_OF_COMMAND = {"locate": "position", "compare": "study"}
EVERY_PAGE = [page.stem for page in (ROOT / "docs").glob("*.md") if page.stem != "benchmarks"]
PACKAGES = [
    "swarmeng",
    *(f"swarmeng.{name}" for name in ("optimize", "pid", "orbit", "positioning", "equations")),
]
COMMANDS = typer.main.get_command(app).commands


def code_on(pages):
    """All that these pages set as code."""
    text = "\n".join((ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8") for page in pages)
    return " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.S))


def missing(names, pages):
    code = code_on(pages)
    return sorted({name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", code)})


def field_names(annotation, seen):
    """Of every model that an annotation holds, at any depth."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation not in seen:
        seen.add(annotation)
        annotation.model_rebuild()
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from field_names(field.annotation, seen)
    for argument in typing.get_args(annotation):
        yield from field_names(argument, seen)


@pytest.mark.parametrize("name", KINDS)
def test_a_kind_s_pages_name_its_keys_and_its_result_s_fields(name):
    kind = find_kind(name)
    kind.result.model_rebuild()
    public = [field.annotation for key, field in kind.result.model_fields.items() if key != "details"]
    if name == "position":
        public.append(Fix)  # the fixes are stored as arrays
    names = [field for model in (kind.spec, *public) for field in field_names(model, set())]
    # The convergence traces are listed as one field.
    assert missing({*names, *kind.result.model_fields} - {"label", "best"}, COMMON + PAGES[name]) == []


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_s_pages_name_its_flags(name):
    options = [option for option in COMMANDS[name].params if not getattr(option, "hidden", False)]
    flags = [
        flag for option in options for flag in option.opts + option.secondary_opts if flag.startswith("--")
    ]
    kind = KIND_OF_COMMAND.get(name, name)
    assert missing([name, *flags], COMMON + PAGES[kind] if kind in PAGES else EVERY_PAGE) == []


@pytest.mark.parametrize("package", PACKAGES)
def test_the_docs_name_what_python_exports(package):
    module = importlib.import_module(package)
    functions = [value for name in module.__all__ if inspect.isfunction(value := getattr(module, name))]
    arguments = [
        parameter.name
        for function in functions
        for parameter in inspect.signature(function).parameters.values()
        if parameter.kind is parameter.KEYWORD_ONLY
    ]
    assert missing([*module.__all__, *arguments], EVERY_PAGE) == []


def test_the_docs_name_each_check_id():
    """The ids that the source spells out, and those that the stored results hold."""
    sources = [file.read_text(encoding="utf-8") for file in Path(swarmeng.__file__).parent.rglob("*.py")]
    ids = {id for source in sources for id in re.findall(r'\bid="([a-z_]+\.[a-z0-9_.]+)"', source)}
    for file in Path(__file__).with_name("format-1").glob("*.json"):
        ids |= {check.get("id") for check in json.loads(file.read_text(encoding="utf-8"))["checks"]}
    ids = {re.sub(r"\.\d+$", ".N", id) for id in ids if id}
    assert len(ids) > 200

    # The docs write `limit.KEY` for a family whose members are named for the scenario's keys.
    keys = set()
    for name in KINDS:
        keys |= set(field_names(find_kind(name).spec, set()))
    by_key = {f"{family}.{key}" for family in ("limit", "tolerance") for key in keys}
    assert missing({*(ids - by_key), "limit.KEY", "tolerance.KEY"}, EVERY_PAGE) == []
