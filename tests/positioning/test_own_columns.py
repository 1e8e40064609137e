"""The keys of ``columns`` that hold for one file alone."""

import pytest

from swarmeng import InputError
from swarmeng.inputs.spec import validate
from swarmeng.positioning.spec.problem import read_problem
from swarmeng.positioning.spec.scenario import PositionScenario

FILES = {
    "anchors": "x,y,id,mac\n0,0,1,A\n6,0,2,B\n0,8,3,C\n",
    "measurements": "epoch,anchor,range\n7,A,5\n7,B,5\n7,C,5\n",
    "truth": "shot,x,y,e_rtk,n_rtk\n6,0,0,9,9\n7,0,0,3,4\n",
}
COLUMNS = {"anchors_id": "mac", "truth_epoch": "shot", "truth_x": "e_rtk", "truth_y": 5}


@pytest.fixture
def read(tmp_path):
    for part, content in FILES.items():
        (tmp_path / f"{part}.csv").write_text(content)
    names = {part: f"{part}.csv" for part in FILES}
    return lambda columns: read_problem(validate(PositionScenario, {**names, "columns": columns}, tmp_path))


def test_the_anchors_and_the_truth_have_columns_of_their_own(read):
    problem = read(COLUMNS)
    assert problem.names == ["A", "B", "C"]
    assert problem.given_sites[1, :2].tolist() == [6, 0]
    assert problem.truth[0, :2].tolist() == [3, 4]


def test_one_that_is_not_there_is_refused_with_its_key(read):
    with pytest.raises(InputError, match=r"truth.csv: columns.truth_x: has no column 'east'"):
        read({**COLUMNS, "truth_x": "east"})
