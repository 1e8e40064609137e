"""The porkchop's grid and its plot, and excess speeds kept apart from burns."""

import csv
import io
from datetime import timedelta

import numpy as np
import pytest
from matplotlib.figure import Figure as Canvas

from swarmeng import plan_tour, plan_transfer
from swarmeng.orbit.present.plots_porkchop import porkchop_figure
from swarmeng.orbit.verify.reference_window import arc_velocities, erfa_days, leg_between, planet_state
from swarmeng.report.blocks import Table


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


def test_the_plot_labels_its_contours_of_flight_time_and_declination(mars):
    canvas = Canvas()
    porkchop_figure(mars.details.porkchop, mars.answer.planets).draw(canvas)
    launch, arrival = ({text.get_text() for text in axes.texts} for axes in canvas.axes)
    assert {"200 d", "300 d", "20°"} <= launch
    assert {"200 d", "300 d"} <= arrival


def tables_of(result):
    return [
        block
        for section in result._document().sections
        for block in section.blocks
        if isinstance(block, Table)
    ]


def test_excess_speeds_between_planets_are_not_shown_as_burns(mars):
    assert "Sum of v∞" in str(mars) and "Total Δv" not in str(mars)
    (table,) = tables_of(mars)
    assert not any("Δv" in header or "Burn" in header for header in table.headers)
    voyage = mars.answer.planets
    origin, destination = (
        planet_state("earth", erfa_days(voyage.departure)),
        planet_state("mars", erfa_days(voyage.arrival)),
    )
    v1, v2 = arc_velocities(origin, destination, (voyage.arrival - voyage.departure) / timedelta(days=1))
    shown = np.array([row[-3:] for row in table.rows], dtype=float) * 1e3
    np.testing.assert_allclose(shown, [v1 - origin.velocity, v2 - destination.velocity], atol=1)


def test_a_tour_s_excess_speeds_are_not_shown_as_burns():
    window = {"depart": "1973-11-03", "legs": ["80 to 110 d", "40 to 70 d"]}
    tour = plan_tour(
        ["earth", "venus", "mercury"], from_={"altitude": "300 km"}, window=window, max_evals=2000
    )
    first, _, last = tour.answer.encounters
    assert [row[-1] for row in tables_of(tour)[0].rows][::2] == [f"{first.dv:.1f}", ""]
    assert f"excess speed of {last.arrival_speed / 1e3:.3f} km/s" in tour._present().headline
    *_, arrival = csv.DictReader(io.StringIO(tour._exports()["encounters.csv"]))
    assert arrival["dv (m/s)"] == "0.0" and len(arrival) == 6
