"""The routes behind the editor, the history and the warm-up."""

import base64
import io
import time
import zipfile
from pathlib import Path, PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from swarmeng.errors import InputError
from swarmeng.inputs.scenario import scenario_text
from swarmeng.registry import KINDS, find_kind
from swarmeng.web import editor_worker, guard, jobs, uploads
from swarmeng.web.fields import differences, with_changes
from swarmeng.web.form_values import Filling
from swarmeng.web.forms import FORMS

ROOTS = 'kind = "roots"\nequations = ["x^2 = 4"]\n'
STUDY = (
    'kind = "study"\nmethods = "de"\nseeds = 2\nproblems = "{}"\n[optimizer]\nmax_evals = 100\nworkers = 4\n'
)


def encoded(text):
    return base64.b64encode(text.encode()).decode()


def solve(client, kind, text, files=None):
    files = {name: encoded(content) for name, content in (files or {}).items()}
    started = client.post("/ui/scenarios/runs", json={"kind": kind, "text": text, "files": files}).json()
    deadline = time.monotonic() + 120
    while (reply := client.get(f"/ui/runs/{started['id']}").json())["state"] == "running":
        assert time.monotonic() < deadline
    return started | reply


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_a_study_names_uploaded_scenarios_and_no_others(client, tmp_path):
    bowl = 'kind = "minimize"\nobjective = "x^2"\nbounds = {x = [-1, 1]}\n'
    assert (
        solve(client, "study", STUDY.format("cases/my bowl.toml"), {"my bowl.toml": bowl})["state"] == "pass"
    )

    own = tmp_path / "own.toml"
    own.write_text(bowl)
    nested = f"kind = 'position'\nanchors = '{own}'\nmeasurements = '{own}'\n"
    for text, files in [(STUDY.format(own.as_posix()), {}), (STUDY.format("a.toml"), {"a.toml": nested})]:
        assert "not among this run's uploads" in solve(client, "study", text, files)["errors"][0]["message"]


def test_every_path_in_every_spec_goes_through_the_guard_on_uploads():
    def unguarded(schema):
        if isinstance(schema, list | tuple):
            return any(map(unguarded, schema))
        if not isinstance(schema, dict):
            return False
        if schema.get("type") == "function-before" and "_find_data_file" in repr(schema["function"]):
            return False
        return "Path" in repr(schema.get("cls")) or unguarded(list(schema.values()))

    for kind in KINDS:
        spec = find_kind(kind).spec
        spec.model_rebuild()
        assert not unguarded(dict(spec.__pydantic_core_schema__)), kind
    assert unguarded(TypeAdapter(Path).core_schema)


@pytest.mark.parametrize(
    ("text", "key", "said"),
    [(ROOTS + "seed = \n", None, "line 3"), ('kind = "pid"', "kind", "that of this page")],
)
def test_a_fault_in_the_text_is_refused_with_its_place(client, text, key, said):
    reply = client.post("/ui/scenarios/runs", json={"kind": "roots", "text": text})
    [error] = reply.json()["errors"]
    assert (reply.status_code, error["key"], error["file"]) == (400, key, None)
    assert said in error["message"]


def test_pinned_runs_outlast_the_others_and_are_bounded(client, monkeypatch):
    monkeypatch.setattr(jobs, "MAX_KEPT", 1)
    monkeypatch.setattr(jobs, "MAX_PINNED", 1)
    pinned = solve(client, "roots", ROOTS)["id"]
    assert client.put(f"/ui/runs/{pinned}/pin").status_code == 204
    later = [solve(client, "roots", ROOTS)["id"] for _ in range(3)]
    assert list(client.post("/ui/runs/states", json={"ids": [pinned, *later]}).json()) == [pinned, *later[1:]]
    assert client.put(f"/ui/runs/{later[-1]}/pin").status_code == 429
    assert set(client.get(f"/api/runs/{pinned}").json()) == {"state", "message", "files", "updates"}


def test_the_guards_cover_the_page_s_own_routes(client):
    for route in client.app.routes:
        if route.path.startswith("/ui/"):
            for headers in ({"Host": "example.test"}, {"Origin": "http://example.test"}):
                assert client.request(min(route.methods), route.path, headers=headers).status_code == 403
    large = base64.b64encode(bytes(guard.MAX_UPLOAD_BYTES + 1)).decode()
    script = {"kind": "roots", "text": ROOTS, "files": {"a.csv": large}}
    assert client.post("/ui/scenarios/runs", json=script).status_code == 413
    assert client.post("/ui/scenarios/open", json={"content": large}).status_code == 413
    assert client.post("/ui/warm/nothing").status_code == 404
    assert client.get("/ui/scenarios/examples/nothing").status_code == 400


def test_a_zip_opens_from_its_scenario_s_folder():
    opened = editor_worker.unpack(zipped({"job/a.toml": ROOTS.encode("utf-16"), "job/data/b.csv": "1"}))
    assert opened == {"text": ROOTS, "kind": "roots", "files": {"data/b.csv": encoded("1")}}


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"a.csv": "1"}, "one scenario"),
        ({"a.toml": bytes(guard.MAX_UPLOAD_BYTES + 1)}, "20 MB"),
        ({f"{number}.csv": "" for number in range(101)}, "at most 100"),
    ],
)
def test_a_zip_is_bounded(files, said):
    with pytest.raises(InputError, match=said):
        editor_worker.unpack(zipped(files))


@given(st.sets(st.text(max_size=12) | st.sampled_from(["..", "a/b.csv", "B.csv", "NUL.csv", "result.json"])))
def test_stored_names_are_plain_and_distinct(names):
    stored = uploads.stored_names(names).values()
    assert len({name.lower() for name in stored} - {"", "result.json"}) == len(names)
    for name in stored:
        assert PureWindowsPath(name).parts == (name,)
        assert not name.startswith((".", "NUL."))


def test_one_upload_never_stands_for_two_files():
    scenario = {"anchors": "a/log.csv", "measurements": "b/log.csv"}
    assert uploads.with_stored_names(scenario, {"log.csv": "log.csv"}) == scenario
    assert len(set(uploads.names_for_fields({"from.file": b"1", "to.file": b"2"}).values())) == 2


def test_namesakes_in_a_zip_s_folders_are_told_apart():
    files = {"job/a.toml": ROOTS, "job/log.csv": "own", "log.csv": "outer", "job/old/log.csv": "old"}
    opened = editor_worker.unpack(zipped(files))["files"]
    assert opened == {
        "log.csv": encoded("own"),
        "../log.csv": encoded("outer"),
        "old/log.csv": encoded("old"),
    }
    stored = uploads.stored_names(opened)
    assert "log.csv" not in stored.values()  # by which a study's scenario in old/ would find it
    named = uploads.with_stored_names({"a": "./log.csv", "b": "old\\log.csv"}, stored)
    assert named == {"a": stored["log.csv"], "b": stored["old/log.csv"]}
    assert uploads.with_stored_names({"a": "new/log.csv"}, {"old/log.csv": "log.csv"}) == {"a": "new/log.csv"}


def test_each_form_is_filled_from_its_own_scenario():
    for form in FORMS.values():
        for option in [group.title for group in form.groups if group.switch] or [""]:
            groups = [group for group in form.groups if not group.switch or group.title == option]
            fields = [field for group in groups for field in group.fields if field.example]
            files = {field.key: field.example for field in fields if field.control == "file"}
            values = {field.key: field.example for field in fields if field.control != "file"}
            text = scenario_text(form.scenario(values, files))
            assert editor_worker.to_form(text, form.kind, list(files.values())) == Filling(
                option, values, files
            )


@pytest.mark.parametrize(
    ("lines", "key"),
    [
        ("sweep = {a = ['1, 2']}", "sweep"),
        ("optimizer.workers = 2", "optimizer.workers"),
        ("seed = '07'", "seed"),
    ],
)
def test_a_form_is_not_filled_with_less_than_the_text_says(lines, key):
    with pytest.raises(InputError, match=f"cannot hold {key}\\."):
        editor_worker.to_form(ROOTS + lines, "roots", [])
    assert (
        editor_worker.to_form(ROOTS + "parameters.a = 1e-7", "roots", []).values["parameters"]
        == "a = 0.0000001"
    )


def test_differences_lead_from_a_scenario_to_its_variant():
    before = {"seed": 0, "limits": {"ms": 1.6, "mt": 2}}
    after = {"seed": 0, "limits": {"ms": 1.4}, "controller": {"kp": 3}}
    assert differences(before, after) == {"limits.ms": 1.4, "limits.mt": None, "controller.kp": 3}
    assert with_changes(before, differences(before, after)) == after


def test_labels_and_choices_are_words_and_no_keys():
    for form in FORMS.values():
        for field in (field for group in form.groups for field in group.fields):
            choices = field.choices if field.control == "choice" else ()
            assert "_" not in " ".join([field.label, *map(field.wording, choices)]), field.key
