"""What is otherwise guessed with a warning is a question to a user who can be asked."""

import pytest

from swarmeng import InputError
from swarmeng.inputs.roles import asking

from .oven import text
from .saved_forms import SHEET, workbook


@pytest.mark.parametrize(
    ("content", "key", "answer"),
    [
        (text("time,heater,T1,T2\n", lambda t, u, y: f"{t},{u},{y},{y / 2}"), "output", "T2"),
        (text("time,PV,OP\n", lambda t, u, y: f"{t},{u},{y}"), "input", "PV"),
        (text("time,a,b\n", lambda t, u, y: f"{t},{y * 2},{y}"), "input", "a"),
        (text("time,u,y\n", lambda t, u, y: f"{t * 1000},{u},{y}"), "time_unit", "ms"),
        (text("when,u,y\n", lambda t, u, y: f"{t},{u},{y}"), "time", "when"),
        (text("Sample interval,5\nu,y\n", lambda t, u, y: f"{u},{y}"), "sample_period", "5 s"),
        (workbook(Monday=SHEET, Tuesday=SHEET[:200]), "sheet", "Tuesday"),
    ],
    ids=range(7),
)
def test_a_guess_is_asked_about_until_its_key_is_set(read, content, key, answer):
    assert read(content).notes
    with asking():
        with pytest.raises(InputError) as raised:
            read(content)
        assert raised.value.key == f"plant.{key}"
        answers = {key: answer, "output": "OP"} if answer == "PV" else {key: answer}
        assert read(content, **answers).reading[0].rows_dropped == 0


def test_a_sheet_of_notes_is_no_rival(read):
    with asking():
        log = read(workbook(Notes=[("Operator", "Shift"), ("A", 1)], Data=SHEET))
    assert "'Data'" in log.reading[0].format
