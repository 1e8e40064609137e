"""The files in format-1/ are what users have stored. Never regenerate them."""

import json
from pathlib import Path

import pytest

import swarmeng
from swarmeng.examples import FOLDER
from swarmeng.registry import KINDS, resolve

STORED = sorted(Path(__file__).with_name("format-1").glob("*.json"))
each_result = pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)


def holds_all_of(now, then):
    if isinstance(then, dict):
        return all(key in now and holds_all_of(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds_all_of, now, then))
    return now == then


def test_every_kind_has_one():
    assert {json.loads(path.read_bytes())["kind"] for path in STORED} == set(KINDS)


@each_result
def test_it_opens_whole_and_renders(path):
    result = swarmeng.load_result(path)
    assert holds_all_of(result.to_dict(), json.loads(path.read_bytes()))
    assert result.status.upper() in str(result)
    notebook = result._repr_html_()
    assert "<figure>" in notebook
    assert "<html" not in notebook


@each_result
def test_its_scenario_is_still_accepted(path):
    stored = json.loads(path.read_bytes())
    _, spec = resolve(stored["run"]["given"], FOLDER)
    assert spec.kind == stored["kind"]
