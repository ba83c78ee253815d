"""The page is closed by default, its requests have limits, and names stay text."""

import json
import socket
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from urllib.parse import urlsplit

import pytest

from motiflet_transforms.errors import UsageError
from motiflet_transforms.live.options import PageOptions, read_token
from motiflet_transforms.live.page import LivePage
from tests.live.client import cycles, request, states
from tests.live.plant import HOSTILE_NAMES, Machine

TOKEN = "0123456789abcdef0123"
READS = ("/api/sensors", "/api/sensor", "/api/twins", "/api/cycles.csv", "/api/updates")
MUTE = {"sensor": "m", "action": "mute"}


@pytest.fixture(scope="module")
def page():
    page = LivePage(PageOptions(0))
    page.open()
    for name in ("m", *HOSTILE_NAMES):
        for cycle in Machine(name).cycles(3):
            page.write(cycle if name == "m" else replace(cycle, motif_id=name, id=name))
    page.mark()
    yield page
    page.close()


def taken(page):
    """All that was offered so far: it comes down the same pipe as the answer to `mark`."""
    page.mark()
    return page.take_commands()


def test_it_listens_on_loopback_and_another_address_needs_a_token(page):
    assert page.url.startswith("http://127.0.0.1:")
    for host in ("0.0.0.0", "::", "192.0.2.1", "plant.example", ""):
        with pytest.raises(UsageError, match="--token-file"):
            PageOptions(0, host=host)  # Only the options: nothing is bound.


@pytest.mark.parametrize("text", [None, "", "short", "two words of some length", "é" * 20])
def test_a_poor_token_is_refused(tmp_path, text):
    if text is not None:
        (tmp_path / "token").write_text(text)
    with pytest.raises(UsageError, match="make one with"):
        read_token(str(tmp_path / "token"))


@pytest.mark.parametrize(
    "host", ["plant.example", "127.0.0.1.plant.example", "plant.example@localhost", "[", ""]
)
def test_a_foreign_host_is_refused(page, host):
    for path in ("/", *READS):
        assert request(page.url, path, headers={"Host": host}, sensor="m").status == 403
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert request(page.url, "/api/commands", MUTE, headers).status == 403
    assert taken(page) == []


@pytest.mark.parametrize("host", ["localhost:9000", "127.0.0.1", "[::1]:80"])
def test_a_tunnel_may_use_another_local_name_and_port(page, host):
    assert request(page.url, "/", headers={"Host": host}).status == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://plant.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_a_command_from_another_origin_is_refused(page, headers, status):
    answer = request(page.url, "/api/commands", MUTE, headers)
    assert answer.status == status
    assert not any(name.startswith("access-control") for name in answer.headers)
    assert taken(page) == []


def test_a_command_from_the_page_is_taken_once(page):
    headers = {"Origin": page.url.rstrip("/")}
    for _ in range(2):
        assert request(page.url, "/api/commands", MUTE | {"id": "a"}, headers).status == 202
    assert [(each.id, each.action) for each in taken(page)] == [("a", "mute")]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("{", 400),
        ("[" * 4000, 400),
        ("[]", 400),
        ({"sensor": ["m"], "action": "mute"}, 400),
        ({"sensor": "m", "action": ["mute"]}, 400),
        ({"sensor": "m", "action": "explode"}, 400),
        ({"sensor": "nobody", "action": "mute"}, 404),
        (MUTE | {"seconds": -1}, 400),
        (MUTE | {"seconds": 10**400}, 400),
        (MUTE | {"second": 5}, 400),
        (MUTE | {"id": "x" * 5000}, 413),
        (iter([b" " * 3000] * 2), 413),  # In chunks, with no length stated.
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_bad_command_is_refused_with_a_reason(page, body, status):
    answer = request(page.url, "/api/commands", body)
    assert (answer.status, bool(answer.json["error"])) == (status, True)
    assert taken(page) == []


def test_requests_have_limits(page):
    assert request(page.url, "/api/sensors", name="x" * 5000).status == 414
    assert request(page.url, "/", headers={"Cookie": "x" * 17_000}).status == 431
    for query in ({"page": "-1"}, {"page": "9" * 30}, {"page": "²"}, {"state": "' OR 1"}):
        assert request(page.url, "/api/sensors", **query).status == 400
    assert request(page.url, "/api/sensor", sensor="m", channel=999).status == 200
    assert request(page.url, "/../history.py").status == 404


def test_commands_have_a_rate_and_need_somewhere_to_go(open_page):
    results = Machine("m").cycles(1)
    url = open_page(results).url
    statuses = [request(url, "/api/commands", MUTE).status for _ in range(121)]
    assert statuses == [202] * 120 + [429]
    answer = request(open_page(results, takes_commands=False).url, "/api/commands", MUTE)
    assert (answer.status, "--control" in answer.text) == (409, True)


def test_with_a_token_nothing_is_shown_or_taken_without_it(open_page):
    page = open_page(Machine("secret-pump").cycles(1), token=TOKEN, title="secret-plant")
    mute = MUTE | {"sensor": "secret-pump"}
    for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer é"}):
        for path in ("/", *READS):
            answer = request(page.url, path, headers=headers, sensor="secret-pump", token=TOKEN)
            assert (answer.status, "secret-" in answer.text) == (401, False)
        assert request(page.url, "/api/commands", mute, headers).status == 401
    assert request(page.url, "/api/login", {"token": "wrong"}).status == 401
    cookie = request(page.url, "/api/login", {"token": TOKEN}).headers["set-cookie"]
    assert ("HttpOnly" in cookie, "strict" in cookie, TOKEN in cookie) == (True, True, False)
    for proof in ({"Authorization": f"Bearer {TOKEN}"}, {"Cookie": cookie.partition(";")[0]}):
        headers = proof | {"Host": "plant.example"}
        assert "secret-pump" in request(page.url, "/api/sensors", headers=headers).text
        foreign = headers | {"Origin": "http://other.example"}
        assert request(page.url, "/api/commands", mute, foreign).status == 403
    assert taken(page) == []


def test_each_hostile_name_is_a_sensor_of_its_own_and_gets_its_commands(page):
    labels = [label for label in states(page.url) if label != "m"]
    assert len(labels) == len(HOSTILE_NAMES)
    assert all(label.isprintable() for label in labels)
    for label in labels:
        assert request(page.url, "/api/sensor", sensor=label).json["count"] == 3
        found = request(page.url, "/api/sensors", name=label).json["sensors"]
        assert label in [each["label"] for each in found]
        assert request(page.url, "/api/commands", MUTE | {"sensor": label}).status == 202
    assert sorted(each.sensor for each in taken(page)) == sorted(HOSTILE_NAMES)


def test_no_cell_of_a_download_is_a_formula(page):
    for label in states(page.url):
        rows = cycles(page.url, label)
        assert [row["number"] for row in rows] == ["1", "2", "3"]
        texts = [row[column] for row in rows for column in ("id", "sensor", "motif_id")]
        assert not any(text.lstrip().startswith(tuple("=+-@")) for text in texts)
        assert rows[0]["sensor"] in (label, f"'{label}")
        header = request(page.url, "/api/cycles.csv", sensor=label).headers["content-disposition"]
        assert (
            json.loads(header.partition("=")[2])
            .replace("-", "_")
            .removesuffix(".csv")
            .isidentifier()
        )


def test_a_download_has_the_cycle_tables_own_values(open_page):
    made = Machine("m", channels=("a", "b")).cycles(1200, gain=-1)
    url = open_page(made).url
    expected = [{k: str(v).replace("False", "false") for k, v in c.to_row().items()} for c in made]
    assert cycles(url, "m") == expected


def test_a_client_that_never_finishes_its_request_loses_its_place(page):
    place, half = urlsplit(page.url), b"GET /api/sensors HTTP/1.1\r\nHost: localhost\r\n"
    whole, updates = half + b"\r\n", half.replace(b"sensors", b"updates") + b"\r\n"
    with ExitStack() as stack:
        listening, silent, slow, slow_again = clients = [
            stack.enter_context(socket.create_connection((place.hostname, place.port), 60))
            for _ in range(4)
        ]
        for client, text in zip(clients, (updates, b"", half, whole), strict=True):
            client.sendall(text)
        assert slow_again.recv(12) == b"HTTP/1.1 200"
        slow_again.sendall(half)
        for client in (silent, slow, slow_again):
            while client.recv(65_536):
                pass
        lines = stack.enter_context(listening.makefile("rb"))
        page.heard("m")
        page.mark()
        # The first revision, and then a heartbeat and the change, in either order.
        assert len(list(islice((each for each in lines if each.startswith(b"data")), 3))) == 3
