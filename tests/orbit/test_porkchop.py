"""The porkchop's grid and its plot."""

from datetime import timedelta

import numpy as np
import pytest

from swarmeng import plan_transfer
from swarmeng.orbit.verify.reference_window import erfa_days, leg_between, planet_state


@pytest.fixture(scope="module")
def mars():
    window = {"depart": ["2020-06-01", "2020-09-15"], "arrive": ["2020-12-01", "2021-12-01"]}
    return plan_transfer("earth", "mars", window=window)


def test_its_declinations_are_those_of_boinor_s_arcs_between_erfa_s_planets(mars):
    grid = mars.details.porkchop
    zero = mars.answer.planets.departure
    for row, column in np.random.default_rng(0).integers(len(grid.depart), size=(25, 2)):
        leaves = erfa_days(zero + timedelta(days=grid.depart[row]))
        arrives = erfa_days(zero + timedelta(days=grid.arrive[column]))
        leg = leg_between(planet_state("earth", leaves), planet_state("mars", arrives), arrives - leaves)
        assert grid.declination[row][column] == pytest.approx(leg.declination, abs=1e-4)
    assert np.ptp(grid.declination) > 1


def test_only_a_flight_from_earth_has_declinations():
    home = plan_transfer("mars", "earth", window={"depart": "2022-07-20"})
    assert home.details.porkchop.declination == ()
