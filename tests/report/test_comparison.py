"""``swarmeng report A B``."""

import json
from pathlib import Path

import pytest
from matplotlib.figure import Figure as Canvas

from swarmeng import load_result
from swarmeng.result.comparison.document import compare

STORED = Path(__file__).parents[1] / "product" / "format-1"


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text("utf-8"))


def write(folder, content):
    folder.mkdir(parents=True)
    (folder / "result.json").write_text(json.dumps(content))
    return folder


def compared(tmp_path, *contents):
    folders = [write(tmp_path / str(place), content) for place, content in enumerate(contents)]
    return compare([load_result(folder / "result.json") for folder in folders], ["same"] * len(folders))


def rows(tables):
    return {name: cells for table in reversed(tables) for name, *cells in table.rows}


def test_all_stored_results_of_a_kind_are_compared():
    by_kind = {}
    for file in sorted(STORED.glob("*.json")):
        result = load_result(file)
        by_kind.setdefault(result.kind, []).append(result)
    for results in by_kind.values():
        alike = compare([results[0]] * 2, ["one", "one"])
        assert (alike.caveats, alike.problem) == ([], [])
        assert {cells[-1] for cells in rows(alike.tables).values()} <= {"same", ""}
        every = compare([*results, results[0]], ["one"] * (len(results) + 1))
        assert every.document().passed == all(result.passed for result in results)
        canvas = Canvas()
        every.plots[0].draw(canvas)
        assert canvas.legends[0].get_texts()[0].get_text() == "A: one"


def test_differences_have_units_and_the_problems_are_as_typed(tmp_path):
    other = stored("transfer")
    other["answer"]["total_dv"] *= 1.1
    other["scenario"]["from"]["altitude"] = 4e5
    other["run"]["given"]["from"]["altitude"] = "400 km"
    comparison = compared(tmp_path, stored("transfer"), other)
    assert rows(comparison.tables)["Total Δv"] == ["4231.31 m/s", "4654.44 m/s", "+423 m/s (+10 %)"]
    assert rows(comparison.problem) == {"from.altitude": ["300 km", "400 km"]}


@pytest.mark.parametrize(("other", "shown"), [(1 / 3, "0.3333333"), (1.00000001, "1.00000001")])
def test_a_setting_has_the_digits_that_tell_it_apart(tmp_path, other, shown):
    results = stored("pid"), stored("pid")
    for result, kp in zip(results, (1.0, other), strict=True):
        result["scenario"]["controller"]["kp"] = kp
    assert rows(compared(tmp_path, *results).problem) == {"controller.kp": ["1", shown]}


def test_another_target_is_noted_and_no_warning_is_hidden(tmp_path):
    first = stored("transfer") | {"warnings": ["Shared."]}
    other = stored("transfer") | {"warnings": ["One.", "Two.", "Shared.", "Gravest, stored last."]}
    other["details"]["end"]["velocity"] = [1.1 * part for part in other["details"]["end"]["velocity"]]
    comparison = compared(tmp_path, first, other)
    (caveat,) = comparison.caveats
    assert caveat.startswith("B differs from A in the target orbit")
    (warnings,) = (each.blocks[0] for each in comparison.document().sections if each.title == "Warnings")
    assert warnings.items == ["A and B: Shared.", "B: One.", "B: Two.", "B: Gravest, stored last."]


def test_a_stored_excess_speed_is_never_called_a_delta_v():
    result = load_result(STORED / "orbit-mars.json")
    assert "Δv against" not in str(result)
    content = stored("orbit-mars")
    content["answer"]["planets"] |= {"departure_burn": None, "arrival_burn": None}
    unparked = type(result).model_validate(content)
    names = rows(compare([unparked] * 2, ["one"] * 2).tables)
    assert "Sum of v∞" in names and not any("Δv" in name for name in names)


def test_another_horizon_spoils_only_the_integrals(tmp_path):
    other = stored("pid")
    other["details"]["duration"] = 30.0
    comparison = compared(tmp_path, stored("pid"), other)
    figures = rows(comparison.tables)
    assert (figures["IAE, load"][-1], figures["Ms"][-1]) == ("not comparable", "same")
    assert "B differs from A in the horizon" in comparison.caveats[0]


def test_a_plant_is_known_however_it_is_written(tmp_path):
    scaled, slower = stored("pid"), stored("pid")
    scaled["details"]["plants"][0] = {"num": [2], "den": [20, 2], "delay": 2}
    slower["details"]["plants"][0] = {"num": [1], "den": [20, 1], "delay": 2}
    (caveat,) = compared(tmp_path, stored("pid"), scaled, slower).caveats
    assert caveat.startswith("C differs from A in the plant")


def test_a_file_is_known_by_its_content_and_not_its_folder(tmp_path):
    other = stored("spheres")
    other["scenario"]["anchors"] = "/elsewhere/spheres-anchors.csv"
    other["run"]["files"]["spheres-ranges.csv"] = "0" * 64
    ((key, (_, text)),) = rows(compared(tmp_path, stored("spheres"), other).problem).items()
    assert (key, text) == ("measurements", "spheres-ranges.csv (SHA-256 0000000000)")


def test_the_command_tells_results_apart_and_spares_their_files(swarmeng_cli, tmp_path):
    failed = stored("cubic") | {"status": "fail", "warnings": ["Beware."]}
    failed["checks"][0]["passed"] = False
    first = write(tmp_path / "old" / "run", stored("cubic"))
    second = write(tmp_path / "new" / "run", failed)
    own = {first / name: name for name in ("report.html", "report.md", "report.pdf", "figure-1.svg")}
    for file, text in own.items():
        file.write_text(text)
    code, shown, _ = swarmeng_cli("report", first, second, "--out", first, "--markdown", "--pdf")
    assert code == 1
    for words in ("A: old/run", "B: new/run", "B failed its checks", failed["checks"][0]["name"], "Beware."):
        assert words in shown
    assert {file: file.read_text() for file in own} == own
    assert "](comparison-figure-1.svg)" in (first / "comparison.md").read_text("utf-8")
    assert (first / "comparison-figure-1.svg").is_file()

    assert swarmeng_cli("report", first, first, "--out", first)[0] == 0
    assert not (first / "comparison.pdf").exists()
    assert (first / "earlier" / "1" / "comparison.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(("other", "words"), [("pid.json", "of one kind"), ("none.json", "none.json")])
def test_what_cannot_be_compared_is_bad_input(swarmeng_cli, tmp_path, other, words):
    code, _, error = swarmeng_cli("report", STORED / "cubic.json", STORED / other)
    assert code == 2
    assert words in error
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("copies", "report"), [(1, "report.html"), (2, "comparison.html")])
def test_the_title_block_is_set_without_touching_the_result(swarmeng_cli, tmp_path, copies, report):
    folder = write(tmp_path / "run", stored("cubic"))
    before = (folder / "result.json").read_bytes()
    flags = ["--out", folder, "--title", "Design review", "--project", "Kiln 7", "--revision", "C3"]
    assert swarmeng_cli("report", *[folder] * copies, *flags)[0] == 0
    page = (folder / report).read_text("utf-8")
    assert all(words in page for words in ("<h1>Design review", "Kiln 7", "C3"))
    assert (folder / "result.json").read_bytes() == before
