"""The preview's routes keep the workbench's guards."""

import base64
import json
import time

from swarmeng import examples
from swarmeng.web import guard
from swarmeng.web.preview import store

FILES = "/ui/preview/files"


def sent(client, content, name="a.csv"):
    return {"digest": client.post(FILES, content=content).json()["digest"], "name": name}


def test_other_sites_and_large_files_are_refused(client):
    for address in (FILES, "/ui/preview", "/ui/runs"):
        for headers in ({"Host": "example.test"}, {"Origin": "http://example.test"}):
            assert client.post(address, json={}, headers=headers).status_code == 403
    assert client.post(FILES, content=bytes(guard.MAX_UPLOAD_BYTES + 1)).status_code == 413
    half = sent(client, bytes(guard.MAX_UPLOAD_BYTES // 2 + 1))
    together = {"kind": "position", "files": {"anchors": half, "truth": half}}
    assert client.post("/ui/preview", json=together).status_code == 413


def test_no_request_names_a_path_and_no_reply_holds_one(client, tmp_path):
    own = tmp_path / "anchors.csv"
    own.write_text("id,x,y\nA,0,0\n")
    by_path = {"kind": "position", "files": {"anchors": {"digest": own.name, "name": str(own)}}}
    assert client.post("/ui/preview", json=by_path).status_code == 410
    as_value = {"kind": "position", "values": {"anchors": str(own)}, "files": {}}
    assert client.post("/ui/preview", json=as_value).status_code == 400

    upload = sent(client, b"id,x,y\nA,six,0\n", name="../site\n.csv")
    reply = client.post("/ui/preview", json={"kind": "position", "files": {"anchors": upload}})
    (view,) = reply.json()["files"]
    assert (view["name"], view["errors"][0]["message"][:6]) == ("site.csv", "line 2")
    assert "swarmeng-" not in reply.text
    assert upload["digest"] not in reply.text


def test_the_store_forgets_the_files_that_went_unused_longest(monkeypatch):
    monkeypatch.setattr(store, "MAX_BYTES", 25)
    files = store.Store()
    first, _ = (files.add(bytes([mark]) * 10) for mark in b"ab")
    files.find(first)
    third = files.add(b"c" * 10)
    assert {path.stem for path in files.folder.iterdir()} == {first, third}
    files.close()


def test_the_page_s_run_asks_what_its_preview_asks(client):
    rows = (examples.FOLDER / "step-test-oven.csv").read_text().splitlines()[1:]
    content = "\n".join(
        ["time,heater,T1,T2", *(f"{row},{place % 7}" for place, row in enumerate(rows))]
    ).encode()
    asked = client.post(
        "/ui/preview", json={"kind": "pid", "files": {"plant.step_test": sent(client, content)}}
    )
    (question,) = asked.json()["files"][0]["errors"]

    files = {"plant.step_test": base64.b64encode(content).decode()}
    run = client.post("/ui/runs", json={"kind": "pid", "files": files, "names": {"plant.step_test": "a.csv"}})
    while (reply := client.get(f"/api/runs/{run.json()['id']}").json())["state"] == "running":
        time.sleep(0.05)
    assert question["key"] == "plant.output"
    assert json.dumps(question["message"]) in json.dumps(reply["errors"])
