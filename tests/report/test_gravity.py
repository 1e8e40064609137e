"""Warnings come gravest first, and name flags for those who typed them."""

import pytest

import swarmeng
from swarmeng.cli.flag_warnings import with_flags
from swarmeng.cli.words import CommandLine
from swarmeng.gravity import aside, caution, gravest_first, misread, prefixed, unsafe


def test_the_order_is_by_gravity_and_then_as_written():
    warnings = [aside("e"), "c", caution("d"), misread("b"), prefixed("log.csv", unsafe("a")), aside("e")]
    assert gravest_first(warnings) == ("log.csv: a", "b", "c", "d", "e")


def test_a_sweep_and_its_file_have_their_warnings_in_one_order(tmp_path):
    scenario = 'title = "Größe"\nkind = "minimize"\nobjective = "(x - a)^2 + e"\n[sweep]\na = [1, 2]\n'
    (tmp_path / "sweep.toml").write_bytes(scenario.encode("cp1252"))
    warnings = swarmeng.run(tmp_path / "sweep.toml").warnings
    assert {type(warning) for warning in warnings} == {str}
    expected = ["'e' was read as", "is not UTF-8", "the swarm started in"]
    assert all(words in warning for words, warning in zip(expected, warnings, strict=True))


@pytest.mark.parametrize(
    ("warning", "shown"),
    [
        ("Set limits.ms.", "Set limits.ms (--ms)."),
        ("Set sigma if you know it.", "Set sigma (--sigma) if you know it."),
        ("Set [forces] j2 = true.", "Set [forces] j2 (--j2) = true."),
        ("Give [bounds] to choose.", "Give [bounds] (--bounds) to choose."),
        ("Set limits.mt, as 'set sigma' is a column.", "Set limits.mt, as 'set sigma' is a column."),
    ],
)
def test_a_key_is_followed_by_its_flag(warning, shown):
    assert with_flags(warning, CommandLine([], flags=["--ms", "--sigma", "--j2", "--bounds"])) == shown
