import json
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from helpers.desk_cases import NAMES, build, named_system, serving
from helpers.map_checks import holed_system

from solvermap import open_map
from solvermap.store.format import outage_folder
from solvermap.web import live, schema
from solvermap.web.server import listen


def connect(address):
    return httpx.Client(base_url=address, trust_env=False, timeout=120)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return build(named_system(), tmp_path_factory.mktemp("served") / "m.parquet", outages=True)


@pytest.fixture(scope="module")
def client(path):
    with serving(path) as address, connect(address) as client:
        yield client


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ({"demand": 30.5}, 200),
        ({"demand": 80, "wind": 20, "solar": 9, "solar_cap": 0.1}, 200),
        ({"demand": 80, "without": NAMES[1]}, 200),
        ({"demand": 80.25, "rebalance": True}, 200),
        ({"demand": 60}, 422),
        ({"demand": 131}, 422),
        ({"demand": 80, "without": NAMES[0]}, 422),
        ({"demand": 80, "without": "../nobody"}, 400),
        ({"demand": 80, "wind": -1}, 400),
    ],
)
def test_the_route_says_what_the_command_says(cli, path, client, query, status):
    options = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in list(query.items())[1:]
    ]
    printed = cli("lookup", query["demand"], "--json", "--map", path, *options)
    reply = client.get("/api/lookup", params=query)
    assert (reply.status_code, printed.code) == (status, {200: 0, 422: 1, 400: 2}[status])
    assert reply.json() == (json.loads(printed.out or "0") or {"detail": printed.err.strip()})


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("", "demand is missing"),
        ("demand=", "finite number"),
        ("demand=30&wind=", "finite number"),
        ("demand=nan", "finite number"),
        ("demand=1e999", "finite number"),
        ("demand=%ff%00", "finite number"),
        ("demand=30&demand=40", "twice"),
        ("demand=30&withuot=A", "no parameter 'withuot'"),
        ("demand=30&without=", "has no unit ''"),
        ("demand=30&rebalance=perhaps", "true or false"),
    ],
)
def test_a_doubtful_question_gets_no_schedule(client, query, words):
    reply = client.get(f"/api/lookup?{query}")
    assert reply.status_code == 400
    assert words in reply.json()["detail"]


def test_a_batch_keeps_its_order_and_refuses_like_lookup_many(path, client):
    solution_map, body = open_map(path), {"demands": [90, 60, 30.2], "without": NAMES[3]}
    refused = client.post("/api/batch", json=body)
    assert refused.status_code == 422
    assert "60 MW cannot be met" in refused.json()["detail"]
    first, last = (solution_map.lookup(demand, without=NAMES[3]).to_dict() for demand in (90, 30.2))
    reply = client.post("/api/batch", json=body | {"null_rows": True})
    assert reply.json() == {"results": [first, None, last]}
    assert len(client.post("/api/batch", json={"demands": [30] * 10_000}).json()["results"]) == 1e4


@pytest.mark.parametrize(
    ("body", "status"),
    [
        pytest.param(json.dumps({"demands": [30] * 10_001}), 413, id="many"),
        pytest.param('{"demands": [30]' + " " * 2**20 + "}", 413, id="long"),
        pytest.param("[" * 100_000, 400, id="deep"),
        ("", 400),
        ("[30]", 400),
        ('{"demands": 30}', 400),
        ('{"demands": [true]}', 400),
        ('{"demands": [null]}', 400),
        ('{"demands": [NaN]}', 400),
        ('{"demands": [30], "wind": []}', 400),
        ('{"demands": [30], "wind": ""}', 400),
        ('{"demands": [30], "rebalance": true}', 400),
        ('{"demands": [30], "without": "\\ud800"}', 400),
    ],
)
def test_a_bad_batch_is_a_4xx_with_a_message(client, body, status):
    reply = client.post("/api/batch", content=body)
    assert (reply.status_code, list(reply.json())) == (status, ["detail"])


def test_info_health_and_the_description(cli, path, client):
    info = json.loads(cli("info", "--json", "--map", path).out)
    assert client.get("/api/info").json() == info
    health = {"status": "ok", "digest": info["digest"], "problem": None}
    assert client.get("/api/health").json() == health
    paths = client.get("/openapi.json").json()["paths"]
    assert sorted(paths) == [
        "/api/batch",
        "/api/dispatch",
        "/api/health",
        "/api/info",
        "/api/lookup",
    ]
    assert paths["/api/lookup"]["get"]["parameters"][0]["name"] == "demand"
    fullest = client.get("/api/lookup", params={"demand": 80, "wind": 1, "without": NAMES[1]})
    described = list(schema.Schedule.model_fields)
    assert list(fullest.json()) == [key for key in described if key != "co2_t_per_h"]
    assert client.get("/docs").status_code == 404
    assert client.delete("/api/lookup?demand=30").status_code == 405


def priced(c1):
    system = holed_system(("A", "B"))
    first, second = system.units
    curves = (first.curves[0]._replace(c1=c1),)
    return system._replace(units=(first._replace(curves=curves), second))


def test_rebuilds_fail_no_request_and_never_mix_two_builds(tmp_path):
    path, questions = tmp_path / "m.parquet", [{}, {"without": "A"}, {"without": "B"}]

    def rebuild(c1):
        solution_map = open_map(build(priced(c1), path, outages=True, step_mw=5))
        return [solution_map.lookup(15, **question).to_dict() for question in questions]

    def ask(client, question):
        return client.get("/api/lookup", params={"demand": 15, **question}).json()

    def keep_asking(question):
        with connect(address) as client:
            return [ask(client, question) for _ in range(5000) if not done.is_set()]

    right, done = rebuild(1), threading.Event()
    with serving(path) as address, connect(address) as client, ThreadPoolExecutor() as pool:
        asking = [pool.submit(keep_asking, question) for question in questions]
        try:
            for c1 in (2, 3, 3, 4):
                right += rebuild(c1)
                assert [ask(client, question) for question in questions] == right[-3:]
        finally:
            done.set()
        for future in asking:
            assert future.result()
            assert [reply for reply in future.result() if reply not in right] == []


def test_a_rebuild_in_the_middle_of_a_question_is_answered_by_the_new_build(tmp_path):
    path = build(priced(1), tmp_path / "m.parquet", outages=True, step_mw=5)
    following, asked = live.LiveMap(path), []

    def question(current):
        if not asked:
            build(priced(2), path, outages=True, step_mw=5)
        asked.append(current)
        return current.lookup(15, without="B")

    assert following.ask(question) == open_map(path).lookup(15, without="B")
    assert len(asked) == 2


def test_another_builds_outage_map_is_refused(tmp_path):
    path, other = (
        build(priced(c1), tmp_path / f"{c1}.parquet", outages=True, step_mw=5) for c1 in (1, 2)
    )
    shutil.copy(*(max(outage_folder(file).iterdir()) for file in (other, path)))
    with serving(path) as address, connect(address) as client:
        reply = client.get("/api/lookup?demand=15&without=B")
    assert reply.status_code == 400
    assert "another build" in reply.json()["detail"]


def test_only_so_many_outage_maps_stay_in_memory(path, monkeypatch):
    monkeypatch.setattr("solvermap.lookup.solution_map.OUTAGE_BYTES", 1)
    current = live.LiveMap(path).build
    first = current.outage_map(NAMES[1])
    assert current.outage_map(NAMES[1]) is first
    current.outage_map(NAMES[2])
    assert current.outage_map(NAMES[1]) is not first


def test_a_damaged_or_missing_file_leaves_the_last_map_answering_and_says_so(path, tmp_path):
    copy, sound = tmp_path / "m.parquet", path.read_bytes()
    copy.write_bytes(sound)
    with serving(copy) as address, connect(address) as client:
        answer = client.get("/api/lookup?demand=30").json()
        for change, status in [
            (lambda: copy.write_bytes(sound[:100]), "stale"),
            (copy.unlink, "stale"),
            (lambda: copy.write_bytes(sound), "ok"),
        ]:
            change()
            assert client.get("/api/lookup?demand=30").json() == answer
            assert client.get("/api/health").json()["status"] == status


def test_the_command_listens_on_loopback_and_stops_cleanly(path):
    command = [sys.executable, "-m", "solvermap", "serve", "--map", path, "--port", "0"]
    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            assert address.startswith("http://127.0.0.1:")
            with connect(address) as client:
                assert client.get("/api/lookup?demand=30").json()["demand_mw"] == 30
            server.send_signal(signal.SIGINT)
            assert (server.communicate(timeout=60), server.returncode) == (("", ""), 0)
        finally:
            server.kill()


def test_the_command_refuses_a_port_in_use_and_a_missing_map(cli, path):
    assert "no map" in cli("serve", "--port", 0).err
    with listen("127.0.0.1", 0) as taken:
        outcome = cli("serve", "--map", path, "--port", taken.getsockname()[1])
    assert outcome.code == 2
    assert "Choose another --port" in outcome.err


def test_dispatch_is_the_command_s_and_reads_no_file(cli, tmp_path):
    path = build("example_plant", tmp_path / "m.parquet", commit=True)
    (tmp_path / "now.json").write_text(cli("lookup", 1000, "--map", path, "--json").out)
    words = "--minutes", 20, "--without", "Elm", "--derate", "Oak=480", "--move-cost", 1, "--json"
    expected = json.loads(cli("dispatch", path, 900, "--from", "now.json", *words).out)
    earlier = json.loads((tmp_path / "now.json").read_text())
    body = {"demand": 900, "minutes": 20, "without": "Elm", "derate": {"Oak": 480}, "move_cost": 1}
    with serving(path) as address, connect(address) as client:
        for present in {"from": earlier}, {"present": earlier["dispatch_mw"]}:
            assert client.post("/api/dispatch", json=body | present).json() == expected
        for change, status in [
            ({"from": str(tmp_path / "now.json")}, 400),
            ({"from": {"Oak": True}}, 400),
            ({"minutes": [1]}, 400),
            ({"withuot": "Oak"}, 400),
            ({"demand": None}, 400),
            ({"demand": 9000}, 422),
        ]:
            assert client.post("/api/dispatch", json=body | change).status_code == status
        assert client.post("/api/dispatch", json={"demand": 1800}).json()["missing_mw"] == 90
