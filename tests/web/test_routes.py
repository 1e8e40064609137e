import base64
import time

import httpx
import pytest
from fastapi.testclient import TestClient

from swarmeng.web import guard
from swarmeng.web.app import create_app
from swarmeng.web.forms import FORMS

ENDLESS = {
    "kind": "minimize",
    "values": {
        "objective": "sin(x) * y",
        "bounds": "x = -9, 9\ny = -9, 9",
        "optimizer.method": "pso",
        "optimizer.iterations": "5000000",
    },
}


def outcome(client, submission):
    address = f"/api/runs/{client.post('/api/runs', json=submission).json()['id']}"
    for _ in range(4000):
        if (reply := client.get(address).json())["state"] != "running":
            return address, reply
        time.sleep(0.05)
    pytest.fail("the run did not end")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.test"},
        {"Host": "localhost.example.test:8000"},
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:8001"},
        {"Origin": "null"},
    ],
)
def test_other_hosts_and_origins_are_refused(client, headers):
    assert client.get("/pid").status_code == 200
    assert client.get("/pid", headers=headers).status_code == 403
    assert client.post("/api/runs", json=ENDLESS, headers=headers).status_code == 403


def test_a_request_cannot_name_a_file(client, tmp_path):
    own = tmp_path / "anchors.csv"
    own.write_text("id,x,y\nA,0,0\n")
    for submission in (
        {"kind": "position", "values": {"anchors": str(own)}},
        {"kind": "position", "files": {"anchors": str(own)}},
        {"kind": "position", "files": {str(own): ""}},
        {"kind": "pid", "values": {"plant": f"step_test = {own}"}},
    ):
        assert client.post("/api/runs", json=submission).status_code == 400
    assert client.post("/api/runs", json={"kind": "study"}).status_code == 404


def test_uploads_are_capped(client):
    for size in (guard.MAX_UPLOAD_BYTES + 1, guard.MAX_UPLOAD_BYTES + 2_000_000):
        files = {"anchors": base64.b64encode(bytes(size)).decode()}
        reply = client.post("/api/runs", json={"kind": "position", "files": files})
        assert (reply.status_code, reply.json()["errors"][0]["message"]) == (413, guard.TOO_LARGE)


def test_a_run_gives_its_own_files_and_no_others(client):
    address, reply = outcome(client, {"kind": "roots", "values": {"equations": "x^2 = 4"}})
    assert reply["state"] == "pass"
    roots = client.get(f"{address}/result.json").json()["answer"]["roots"]
    assert sorted(root["real"]["x"] for root in roots) == pytest.approx([-2, 2])
    assert client.get(f"{address}/other.txt").status_code == 404
    assert client.get("/api/runs/unknown").status_code == 404


def test_errors_come_from_the_same_spec_as_for_files(client):
    _, reply = outcome(client, {"kind": "roots", "values": {"equations": "x = 1", "seed": "-1"}})
    assert (reply["state"], reply["errors"][0]["key"]) == ("invalid", "seed")


def test_run_time_is_capped():
    with TestClient(create_app(time_limit=0.3), base_url="http://localhost") as hurried:
        assert outcome(hurried, ENDLESS)[1]["state"] == "timed_out"


def test_only_two_runs_go_at_once(client):
    replies = [client.post("/api/runs", json=ENDLESS) for _ in range(3)]
    assert [reply.status_code for reply in replies] == [202, 202, 429]
    for reply in replies[:2]:
        client.delete(f"/api/runs/{reply.json()['id']}")
        assert client.get(f"/api/runs/{reply.json()['id']}").json()["state"] == "cancelled"


def test_a_form_becomes_a_scenario():
    values = {"objective": "2", "bounds": "x = [-1, 2.5]\n\ny = 0, pi", "maximize": "true", "seed": " "}
    assert FORMS["minimize"].scenario(values, {}) == {
        "kind": "minimize",
        "objective": "2",
        "bounds": {"x": [-1, 2.5], "y": [0, "pi"]},
        "maximize": True,
    }


def test_a_port_in_use_is_bad_input(address, swarmeng_cli):
    assert httpx.get(address, trust_env=False).status_code == 200
    code, _, error = swarmeng_cli("serve", "--port", address.rpartition(":")[2])
    assert code == 2
    assert "Choose another with --port" in error


def test_a_variant_changes_keys_and_cannot_name_a_file(client, tmp_path):
    def variant(changes):
        started = client.post(f"/ui/runs/{first}/variants", json={"changes": changes})
        address = f"/api/runs/{started.json()['id']}"
        while (reply := client.get(address).json())["state"] == "running":
            time.sleep(0.05)
        return address, reply

    first = outcome(client, {"kind": "roots", "values": {"equations": "x^2 - 4"}})[0].rpartition("/")[2]
    address, _ = variant({"equations": ["x - 3"]})
    assert "x - 3" in client.get(f"{address}/scenario.toml").text

    log = tmp_path / "log.csv"
    log.write_text("t,u,y\n0,0,0\n")
    _, reply = variant({"kind": "pid", "equations": None, "plant.step_test": str(log)})
    assert "not among this run's uploads" in reply["errors"][0]["message"]
