import zipfile
from pathlib import Path

from swarmeng.web.worker import DOWNLOADS, _solve


def test_an_upload_with_the_name_of_an_export_stays_and_is_packed_as_it_came(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("roots.csv").write_text("uploaded")
    outcome = _solve({"kind": "roots", "equations": ["x^2 = 4"]}, lambda update: None)
    reports = ["report.html", "report.pdf"]
    assert outcome["files"] == ["result.json", *reports, "roots.csv", "scenario.toml", "scenario.zip"]
    assert Path("roots.csv").read_text() == "uploaded"
    with zipfile.ZipFile(Path(DOWNLOADS, "scenario.zip")) as archive:
        assert archive.read("roots.csv") == b"uploaded"
