"""The title block's keys, flags and arguments."""

import datetime
import inspect
from pathlib import Path

import pytest

import swarmeng
from swarmeng.cli.options import TITLE_KEYS
from swarmeng.errors import InputError
from swarmeng.inputs.spec import Scenario, TitleBlock
from swarmeng.registry import KINDS, find_kind

pytestmark = pytest.mark.usefixtures("no_drawing")

BLOCK = {"title": "Oven", "project": "Line 4", "author": "R. Okafor", "date": "2026-03-01", "revision": "3"}
SOLVERS = (
    "tune_pid", "tune_cascade", "tune_loops", "plan_transfer", "plan_rendezvous", "plan_tour", "locate",
    "find_roots",
)  # fmt: skip


def block_of(result):
    return {key: result.scenario[key] for key in TITLE_KEYS if key in result.scenario}


@pytest.mark.parametrize("kind", KINDS)
def test_no_kind_has_a_key_of_its_own_by_these_names(kind):
    spec = find_kind(kind).spec
    assert issubclass(spec, Scenario) and tuple(TitleBlock.model_fields) == TITLE_KEYS
    for base in set(spec.__mro__) - {TitleBlock}:
        assert not inspect.get_annotations(base).keys() & set(TITLE_KEYS)


@pytest.mark.parametrize("name", SOLVERS)
def test_every_function_passes_it_to_the_scenario(name):
    function = getattr(swarmeng, name)
    needed = {
        "tune_pid": {"plant": "1/(s+1)"},
        "tune_loops": {"plant": [["1/s", "0"], ["0", "1/s"]]},
        "plan_transfer": {"from_": "geo", "to": "geo"},
        "plan_rendezvous": {"from_": "geo", "to": "geo"},
        "plan_tour": {"window": {}},
    }
    for key in TITLE_KEYS:
        with pytest.raises(InputError) as error:
            function(**needed.get(name, {}), **{key: "x" * 301})
        assert error.value.key == key


def test_a_date_and_a_number_become_text():
    result = swarmeng.find_roots("x = 1", date=datetime.date(2026, 3, 1), revision=3)
    assert block_of(result) == {"date": "2026-03-01", "revision": "3"}
    with pytest.raises(InputError, match="in quotes"):
        swarmeng.find_roots("x = 1", revision=True)


def test_flags_set_it_and_override_a_file_s(swarmeng_cli):
    flags = [word for key, value in BLOCK.items() for word in (f"--{key}", value)]
    assert swarmeng_cli("roots", "x = 1", *flags, "--out", "a")[0] == 0
    assert block_of(swarmeng.load_result("a/result.json")) == BLOCK
    Path("b.toml").write_text('kind = "roots"\nequations = "x = 1"\ndate = 2026-03-01\nrevision = 2\n')
    assert swarmeng_cli("run", "b.toml", "--revision", "C", "--out", "b")[0] == 0
    result = swarmeng.load_result("b/result.json")
    assert block_of(result) == {"date": "2026-03-01", "revision": "C"}
    assert result.run.command == "swarmeng run b.toml --revision C"


def test_a_stored_result_gains_it_and_keeps_all_else():
    stored = swarmeng.load_result(Path(__file__).parents[1] / "product/format-1/pid.json")
    signed = stored._with_title_block(**BLOCK)._with_title_block(author=None, revision="D")
    assert block_of(signed) == BLOCK | {"revision": "D"}
    assert signed.answer == stored.answer and "project" not in stored.scenario
