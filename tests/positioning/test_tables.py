"""Tables of positions as surveyors, tags and phones write them."""

import numpy as np
import openpyxl
import pymap3d
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from swarmeng import InputError, locate
from swarmeng.inputs.quantities import parse_quantity
from swarmeng.inputs.spec import validate
from swarmeng.positioning.spec.problem import read_problem, read_tables
from swarmeng.positioning.spec.scenario import PositionScenario

ANCHORS = "id,x,y\nA,0,0\nB,6,0\nC,0,8\n"


@pytest.fixture
def read(write):
    def call(anchors, measurements=None, truth=None, **keys):
        files = {"anchors": anchors, "measurements": measurements, "truth": truth}
        paths = {part: write(f"{part}.csv", text) for part, text in files.items() if text}
        return read_problem(validate(PositionScenario, paths | keys))

    return call


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("lat,lon", '"50°19\'51.6""N","0°11\'20.4""W"'),
        ("lat,lon", "50°19'51.6\"N,0°11'20.4\"W"),
        ("lat,lon", "50° 19′ 51.6″ N,-0° 11′ 20.4″"),
        ("lat,lon", "N 50 19.86,W 000 11.34"),
        ("lat,lon", "50:19:51.6,-0:11:20.4"),
        ("lat,lon", "50d19m51.6s,0d11m20.4sW"),
        ("lat,lon", "50.331N,0.189 w"),
        ("lat,lon", "50.331° North,0.189° West"),
        ("lat,N/S,lon,E/W", "50.331,N,0.189,W"),
        ("lat,,lon,", "50.331,N,0.189,W"),
        ("NS,lat,EW,lon", "North,50.331,West,0.189"),
        ("lat,ns,lon,ew", "5019.8600,N,00011.3400,W"),
        ("lat_deg,lat_min,lat_sec,h1,lon_deg,lon_min,lon_sec,h2", "50,19,51.6,N,0,11,20.4,W"),
        ("lat,lon,lat_min,lon_min,side", "50,0,19.86,11.34,NW"),
        ("lat,m,s,lon,m,s", "50,19,51.6,-0,11,20.4"),
        ("lat,,,,lon,,,", "50,19,51.6,N,0,11,20.4,W"),
        ("lat,lon", "50 19 51.6,-0 11 20.4"),
        ("lat,lon", "5019.86N,00011.34W"),
        ("lat,N/S,lon,E/W", "5019.86,N,11.34,W"),
        ("lat,min,lon,min", "50,19.86,-0,11.34"),
        ("Latitude (°N),Longitude (°W)", "50.331,0.189"),
        ("LatitudeDegrees,lon_W", "50.331,0.189"),
    ],
)
def test_degrees_however_they_are_written(read, header, cells):
    rows = "".join(f"{name},{cells}\n" for name in "ABC")
    assert_allclose(read(f"id,{header}\n{rows}").given_sites[0, :2], (50.331, -0.189))


@settings(max_examples=25)
@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("NS"))
def test_any_minutes_and_seconds(tmp_path_factory, degrees, minutes, hundredths, side):
    path = tmp_path_factory.getbasetemp() / "dms.csv"
    path.write_text(f"lat;lon\n{degrees}°{minutes}'{hundredths / 100}''{side};1\n", encoding="utf-8")
    expected = (degrees + minutes / 60 + hundredths / 360_000) * (1 if side == "N" else -1)
    assert read_problem(PositionScenario(anchors=path)).given_sites[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("anchors", "measurements", "keys"),
    [
        ("id,x,y\n#1,0,0\n#2,6,0\n#3,0,8\n", "anchor,range\n#1,5\n#2,5\n#3,5\n", {}),
        ("# hall 2\nid,x,y\nA,0,0\n#2,6,0\nC,0,8\n#D,1,1\n", "epoch,A,#2,C\n0,5,5,5\n", {}),
        ("id,x,y\n#1,0,0\n#2,6,0\n#3,0,8\n", "#1,#2,#3\n5.0,5.0,5.0\n", {}),
        (ANCHORS, "anchor,rangeMm\nA,5000\nB,5000\nC,5000\n", {}),
        (ANCHORS, "anchor,range (NM)\n" + "".join(f"{name},{5 / 1852}\n" for name in "ABC"), {}),
        (ANCHORS, "anchor,range (nm)\n" + "".join(f"{n},{5 / 1852}\n" for n in "ABC"), {"range_unit": "nmi"}),
        (ANCHORS, "A,B,C\n500,500,500\n", {"range_unit": "cm"}),
        ("id,x,y\nA,0,0\nB,6000,0\nC,0,8000\n", "A,B,C\n5,5,5\n", {"coordinate_unit": "mm"}),
        (ANCHORS, "anchor,tof\nA,50\nB,50\nC,50\n", {"range_unit": "ms", "speed": 100}),
        (ANCHORS, "7,A,5\n7,B,5\n7,C,5\n", {"columns": {"epoch": 1, "anchor": 2, "range": 3}}),
        (ANCHORS, "anchor,range,measured at\nA,5,10:00:01\nB,5,10:00:02\nC,5,10:00:03\n", {}),
        (
            "ap,name,e,n\nA,p,0,0\nB,q,6,0\nC,r,0,8\n",
            "id,ap,rtt,x,y\n1,A,5000,9,9\n1,B,5000,9,9\n1,C,5000,9,9\n",
            {
                "columns": {"epoch": "id", "anchor": "ap", "range": "rtt", "x": "e", "y": "n"},
                "range_unit": "mm",
            },
        ),
        (
            "dwm> les\n1E10[0,0,0]=5.00 9280[6.00,0.00,0.00]=5.00 DCAE[0.00,8.00,0.00]=5.00 le_us=3\n",
            None,
            {},
        ),
        (
            "DIST,3,AN0,1E10,0,0,0,5,AN1,9280,6,0,0,5,AN2,DCAE,0,8,0,5,POS,1,1,1,52\nDIST,3,AN0,1E10,0,0,0,4",
            None,
            {},
        ),
    ],
)
def test_three_ranges_of_five_metres(read, anchors, measurements, keys):
    found = read(anchors, measurements, **keys)
    assert len(found.epochs) == 1
    assert_allclose(found.given_sites[found.log.anchors, :2], [(0, 0), (6, 0), (0, 8)])
    assert_allclose(found.log.values, 5)


@pytest.mark.parametrize(
    ("anchors", "measurements", "keys", "said"),
    [
        (ANCHORS, "anchor,range\nA,#DIV/0!\nB,7.5\nC,6.5\n", {}, "line 2: column 'range'"),
        (ANCHORS, "anchor,range\nA,ERR\nB,7.5\nC,6.5\n", {}, "line 2: column 'range'"),
        (ANCHORS, "anchor,range (nm)\nA,5\n", {}, "nautical miles or nanometres"),
        (ANCHORS, "anchor,range\nA,100 nm\n", {}, "nautical miles or nanometres"),
        (ANCHORS, "anchor,range (cm)\nA,5\n", {"range_unit": "mm"}, "range_unit: is mm, but"),
        ("id,x (m),y\nA,0,0\n", None, {"coordinate_unit": "mm"}, "coordinate_unit: is mm, but"),
        (ANCHORS, "anchor,range\nA,5\n", {"columns": {"range": "rang"}}, "columns.range: .*Did you mean"),
        (ANCHORS, "anchor,range\nA,5\n", {"columns": {"rang": "r"}}, "columns.rang: unknown role"),
        (ANCHORS, "anchor,range\nA,5\n", {"start": 1}, "start: needs the epochs' times"),
        ("id,lat,lon\nA,4.1W,50.3N\n", None, {}, "line 2: .*is not north or south"),
        ("id,lat,lon\nA,50°61',4\n", None, {}, "line 2: .*not in degrees, minutes and seconds"),
        ("id,lat,lon,E/W\nA,50,-4,E\n", None, {}, "line 2: 'lon' is negative, and east"),
        ("id,lat,lon,E/W\nA,50,4,W\nB,51,4,\n", None, {}, "line 3: 'E/W' must be east or west"),
    ],
)
def test_refusals(read, anchors, measurements, keys, said):
    with pytest.raises(InputError, match=said):
        read(anchors, measurements, **keys)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("lat;N/S;lon;E/W", "33.86;S.;0.21;°W"),
        ("lat;lon", "335136S;0001236W"),
        ("lat (dd.mmss);lon (dd.mmss)", "-33.5136;-0.1236"),
        ("lat (N+/S-);lon (W negative)", "-33.86;-0.21"),
        ("lat;lon", "33 deg 51 min 36 sec S;0*12´36´´W"),
    ],
)
def test_packed_degrees_and_marked_hemispheres(write, header, cells):
    file = write("anchors.csv", f"id;{header};range\nA;{cells};5\n")
    _, rows = read_tables(validate(PositionScenario, {"anchors": file}), [])
    assert_allclose(rows.places.values, [(-33.86, -0.21)])


def test_a_hemisphere_that_is_not_known_is_not_passed_over(read):
    with pytest.raises(InputError, match="'E/W' must be east or west"):
        read("id,lat,N/S,lon,E/W,range\nA,40.1,N,3.7,O,5\nB,40.2,N,3.6,O,5\n")


@pytest.mark.parametrize(("header", "cells"), [("range,unit", "2,NM"), ("range_nautical_miles", "2")])
def test_nautical_miles(write, header, cells):
    ranges = write("ranges.csv", f"anchor,{header}\nA,{cells}\nB,{cells}\n")
    given = {"anchors": write("anchors.csv", ANCHORS), "measurements": ranges}
    assert_allclose(read_tables(validate(PositionScenario, given), [])[1].values, [3704, 3704])


def test_a_tag_s_damaged_line_is_dropped_whole(read):
    line = "022E[0,0,0]=5.00 9280[6,0,0]=0.5e+01 DCAE[0,8,0]=5.00 le_us=3082 est[3,4,0,53]\n"
    found = read(line + line.replace("6,0,0", "6,0") + line)
    assert (found.log.values.tolist(), found.reading[0].rows_dropped) == ([5] * 6, 1)


def test_a_tag_s_lines_after_a_spreadsheet(read):
    line = "DIST;2;AN0;022E;0,5;0;0;5,25;AN1;9280;6;0;0;4,5;POS;1;1;1;52\n"
    assert read(line).log.values.tolist() == [5.25, 4.5]
    with pytest.raises(InputError):
        read(line.replace(";", ","))


def test_the_hour_that_a_clock_repeats_has_epochs_of_its_own(read):
    stamps = [f"2025-10-26 02:{minute:02}:00" for minute in range(0, 60, 10)] * 2
    found = read(ANCHORS, "time,anchor,range\n" + "".join(f"{t},{name},5\n" for t in stamps for name in "AB"))
    assert found.times.tolist() == list(range(0, 7200, 600))


def test_nanometres_must_be_spelt_out():
    from astropy import units

    assert [parse_quantity(each, "m") for each in ("2 NM", "2 nautical miles")] == [3704, 3704]
    assert [parse_quantity(each, "m") for each in ("2 nanometer", 2 * units.nm)] == pytest.approx([2e-9] * 2)


def test_one_workbook_with_numbers_among_decimal_commas(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in (
        ("Ranges", [("anchor", "range"), ("A", 12.345), ("B", "7,5"), ("C", 1.234)]),
        ("Site", [("id", "x", "y"), ("A", 0, 0), ("B", 6, 0), ("C", 0, 8)]),
    ):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "site.xlsx")
    assert read_problem(PositionScenario(anchors=path, measurements=path)).log.values.tolist() == [
        12.345,
        7.5,
        1.234,
    ]


@pytest.mark.parametrize(
    ("header", "stamps", "keys", "truth_header", "truth_stamps"),
    [
        ("time", ("10", "11", "13"), {}, "time", ("9", "13")),
        ("time", ("10000", "11000", "13000"), {"time_unit": "ms"}, "t (s)", ("9", "13")),
        ("millis", ("10000", "11000", "13000"), {}, "time", ("9", "13")),
        ("epoch", ("5", "5.5", "6.5"), {"sample_period": 2}, "time", ("9", "13")),
        (
            "time",
            ("23:59:59", "00:00:00", "00:00:02"),
            {},
            "time",
            ("2025-03-04 23:59:58", "2025-03-05 00:00:02"),
        ),
        (
            "epoch",
            [f"2025-03-04T12:50:0{s}Z" for s in "124"],
            {},
            "UnixTimeMillis",
            (1741092600000, 1741092604000),
        ),
        (
            "time",
            [f"03/04/2025 12:50:0{s}" for s in "124"],
            {},
            "time",
            ("2025-03-04 12:50:00", "2025-03-04 12:50:04"),
        ),
    ],
)
def test_a_truth_is_interpolated_to_the_epochs_times(read, header, stamps, keys, truth_header, truth_stamps):
    ranges = f"{header},anchor,range\n" + "".join(f"{t},{name},5\n" for t in stamps for name in "AB")
    truth = "{},x,y\n{},0,8\n{},4,0\n".format(truth_header, *truth_stamps)
    found = read(ANCHORS, ranges, truth, **keys)
    assert_allclose(found.times, [0, 1, 3])
    assert_allclose(found.truth[:, :2], [(1, 6), (2, 4), (4, 0)], atol=1e-5)


def test_a_truth_is_not_stretched_beyond_its_ends_or_across_a_gap(read):
    truth = "time,x,y\n" + "".join(f"{t},{t},0\n" for t in (1, 2, 3, 4, 90, 91))
    found = read(ANCHORS, "time,A,B\n" + "".join(f"{t},5,5\n" for t in (0, 2.5, 50, 90, 92)), truth)
    assert_allclose(found.truth[:, 0], [np.nan, 2.5, np.nan, 90, np.nan])


def test_start_and_end_cut_the_epochs_and_their_truth(read):
    ranges = "epoch,anchor,range\n" + "".join(f"{k},{name},{k}\n" for k in range(5) for name in "AB")
    found = read(
        ANCHORS, ranges, "x,y\n" + "".join(f"{k},0\n" for k in range(5)), sample_period=2, start=2, end=6
    )
    assert found.epochs.tolist() == found.truth[:, 0].tolist() == found.log.values[::2].tolist() == [1, 2, 3]
    assert (found.reading[1].reasons, found.reading[1].duration) == ({"outside start and end": 4}, 4)


def test_data_frames():
    pandas = pytest.importorskip("pandas")
    anchors = pandas.DataFrame({"x": [0, 6, 0], "y": [0, 0, 8]}, index=list("ABC"))
    result = locate(anchors, pandas.DataFrame({"anchor": list("CAB"), "range_mm": [5000] * 3}))
    assert_allclose(result.answer.fixes[0].position, (3, 4), atol=1e-6)
    assert result.to_dict()["reading"][1]["roles"]["range"]["unit"] == "mm"


@pytest.mark.parametrize("geodetic", [None, True])
def test_a_phone_s_pseudoranges_are_corrected_and_the_earth_s_rotation_is_allowed_for(read, geodetic):
    phone = np.array(pymap3d.geodetic2ecef(37.4, -122.1, 10))
    lines = [
        "MessageType,utcTimeMillis,TimeNanos,Svid,SignalType,RawPseudorangeMeters,RawPseudorangeUncertaintyMeters,"
        "SvPositionXEcefMeters,SvPositionYEcefMeters,SvPositionZEcefMeters,SvClockBiasMeters,IsrbMeters,"
        "IonosphericDelayMeters,TroposphericDelayMeters",
        "Raw,1619735725999,2122186000000,31,,,,,,,,,,",
    ]
    for svid in range(6):
        x, y, z = pymap3d.aer2ecef(60 * svid, 15 + 12 * svid, 2.2e7, 37.4, -122.1, 10)
        # The Earth's axes of the moment of transmission lie to the west, so longitudes in them are larger.
        sent = complex(x, y) * np.exp(7.2921151467e-5j * 2.2e7 / 299792458)
        clock, bias, ionosphere, troposphere = 1e4 * svid, -3.0 * svid, 4.0 + svid, 9.0 - svid
        raw = 2.2e7 - clock + bias + ionosphere + troposphere
        terms = (raw, 3, sent.real, sent.imag, z, clock, bias, ionosphere, troposphere)
        lines.append(f"Raw,1619735725999,2122186000000,{svid},GPS_L1," + ",".join(map(str, terms)))
    truth = "LatitudeDegrees,LongitudeDegrees,AltitudeMeters,UnixTimeMillis\n37.4,-122.1,10,1619735725999\n"
    found = read("\n".join(lines), None, truth, **({"geodetic": True} if geodetic else {}))
    sites = found.given_sites if found.log.moving else found.given_sites[found.log.anchors]
    if geodetic:
        sites = np.column_stack(pymap3d.geodetic2ecef(*sites.T))
    assert (found.model, found.reading[0].rows_dropped) == ("pseudorange", 1)
    assert_allclose(np.linalg.norm(sites - phone, axis=1), found.log.values, atol=1e-3, rtol=0)
    assert_allclose(found.truth[0], (37.4, -122.1, 10) if geodetic else phone)


def test_the_published_wifi_scans_load_unedited(measured_data):
    columns = {"epoch": "scanId", "anchor": "bssid", "range": "rttDist"}
    scans = measured_data("wifi_lund") / "scans.csv"
    found = read_problem(
        PositionScenario(
            anchors=measured_data("wifi_lund") / "wifis.csv",
            measurements=scans,
            truth=scans,
            columns=columns,
            range_unit="mm",
        )
    )
    assert (len(found.epochs), found.log.values[0]) == (18, pytest.approx(23.358))
    assert_allclose(found.truth[0, :2], (-16.350369, -4.828197))
