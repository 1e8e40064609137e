"""Placing anchors, against closed forms and exhaustive search."""

from itertools import combinations

import numpy as np
import pytest

from swarmeng import InputError, locate
from swarmeng.web.forms import FORMS

FLOOR = {"x": (0, 30), "y": (0, 20)}


def worst_dop(anchors):
    tags = np.stack(np.meshgrid(np.linspace(0.01, 29.99, 61), np.linspace(0.01, 19.99, 41)), -1).reshape(
        -1, 1, 2
    )
    sights = (anchors - tags) / np.linalg.norm(anchors - tags, axis=2, keepdims=True)
    return np.sqrt(np.trace(np.linalg.inv(sights.transpose(0, 2, 1) @ sights), axis1=1, axis2=2).max())


def test_distant_anchors_reach_the_bound_of_two_over_root_n():
    ring = 1e5 * np.array([(1, 1, 1, -1), (1, -1, -1, -1), (-1, -1, -1, 1), (-1, 1, 1, 1)])
    result = locate(place=5, region=FLOOR, mounts=ring, max_evals=3000)
    assert result.passed
    assert result.answer.placement.best.worst == pytest.approx(2 / np.sqrt(5), rel=0.002)


def test_the_choice_of_mounts_is_that_of_an_exhaustive_search():
    mounts = np.random.default_rng(0).uniform((-3, -3), (33, 23), (9, 2))
    best = min(worst_dop(np.array(chosen)) for chosen in combinations(mounts, 4))
    result = locate(place=4, region=FLOOR, mounts=mounts, max_evals=1500)
    assert result.passed
    assert worst_dop(np.array(result.answer.placed)) == pytest.approx(best, rel=0.01)


def test_new_anchors_follow_the_given_ones_and_beat_the_obvious_layout():
    result = locate({"P1": (0, 0, 3), "B": (30, 0, 3)}, place=4, region=FLOOR, height=1)
    answer = result.answer
    assert result.passed
    assert [anchor.id for anchor in answer.anchors] == ["P1", "B", "P2", "P3", "P4", "P5"]
    assert [anchor.position for anchor in answer.anchors[2:]] == list(answer.placed)
    assert answer.placement.best.worst < answer.placement.obvious.worst


def test_planning_for_a_lost_anchor_pays_when_one_is_lost():
    """On a few mounts, so that both searches end at their optimum whatever the seed."""
    mounts = np.random.default_rng(0).uniform((-3, -3), (33, 23), (9, 2))
    plain, robust = (
        locate(place=5, region=FLOOR, mounts=mounts, lose_one=lose_one, max_evals=1000).answer.placement.best
        for lose_one in (False, True)
    )
    assert robust.worst_one_lost < plain.worst_one_lost
    assert plain.worst < robust.worst


def test_a_wall_needs_anchors_on_both_sides():
    wall = [(15, 0, 15, 20)]
    corners = locate([(0, 0), (0, 20), (5, 10), (30, 0)], place=0, region=FLOOR, walls=wall)
    assert (corners.passed, corners.answer.placement.best.worst) == (False, None)
    result = locate(place=6, region=FLOOR, walls=wall, max_evals=6000)
    x = np.array(result.answer.placed)[:, 0]
    assert result.passed
    assert min(np.sum(x <= 15), np.sum(x >= 15)) >= 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"place": 4}, "encloses no floor"),
        ({"place": 4, "region": {"polygon": [(0, 0), (1, 1), (2, 2)]}}, "encloses no floor"),
        ({"place": 1, "region": FLOOR}, "takes 2 or more"),
        ({"place": 4, "region": FLOOR, "mounts": [(0, 0), (1, 5)]}, "only 2 mounts"),
        ({"place": 4, "region": FLOOR, "anchor_height": 3}, "tags' height"),
        ({"place": 4, "region": FLOOR, "walls": [(0, 0, 1)]}, "one a wall"),
        ({"place": 4, "anchors": [(0, 0)], "measurements": [5]}, "does not go with place"),
        ({"anchors": [(0, 0)], "walls": [(0, 0, 1, 1)]}, "Set place"),
    ],
)
def test_a_site_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        locate(**options)


def test_the_workbench_form_places_anchors_on_mounts():
    values = {"place": "4", "region.polygon": "0, 0\n9, 0\n9, 9\n0, 9", "mounts": "0,0\n9,0\n9,9\n0,9\n1,0"}
    scenario = FORMS["position"].scenario(values, {})
    del scenario["kind"]
    assert sorted(locate(**scenario).answer.placed) == [(0, 0), (0, 9), (9, 0), (9, 9)]
