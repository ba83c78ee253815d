"""The page's own process: what survives it, and what cannot hold it up."""

import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from motiflet_transforms.errors import MotifletError
from motiflet_transforms.live.guards import MAX_OPEN_PAGES
from tests.live.client import cycles, request, states
from tests.live.plant import Machine
from tests.streams import wait_until

A_STREAM = """
import sys, time
from motiflet_transforms.live.options import PageOptions
from motiflet_transforms.live.page import LivePage
from tests.live.plant import Machine

page = LivePage(PageOptions(0, history=sys.argv[1]))
page.open()
for result in Machine("m").healthy(500):
    page.write(result)
page.mark()
print(page.url, flush=True)
time.sleep(120)
"""


def kill(page):
    page._process.kill()
    page._process.wait()


def send(page, id):
    answer = request(page.url, "/api/commands", {"id": id, "sensor": "m", "action": "mute"})
    assert answer.status == 202


def test_a_killed_stream_takes_its_page_along_and_frees_the_port(open_page, tmp_path):
    command, root = [sys.executable, "-c", A_STREAM, tmp_path / "h"], Path(__file__).parents[2]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=root) as stream:
        url = stream.stdout.readline().strip()
        stream.kill()
    assert open_page(port=urlsplit(url).port, history=str(tmp_path / "h")).url == url
    assert len(cycles(url, "m")) == 500


def test_a_killed_page_loses_nothing_marked_and_no_later_mark_passes(open_page, tmp_path):
    m = Machine("m")
    page = open_page(m.healthy(500), history=str(tmp_path / "h"))
    kill(page)
    page.write(m.cycles(1)[0])
    for step in (page.mark, page.flush):
        with pytest.raises(MotifletError, match="process has ended"):
            step()
    assert len(cycles(open_page(history=str(tmp_path / "h")).url, "m")) == 500


def test_commands_after_the_mark_are_offered_again(open_page, tmp_path):
    m, history = Machine("m"), str(tmp_path / "h")
    page = open_page(m.healthy(), history=history)
    send(page, "saved")
    wait_until(page.take_commands)
    send(page, "not taken")
    mark = page.mark()
    send(page, "confirmed, but not saved")
    for id in ("saved", "confirmed, but not saved"):
        page.write(m.event("muted", command_id=id)[0])
    page.mark()
    kill(page)

    page = open_page(mark=mark, history=history)
    assert page.mark() == mark
    assert [each.id for each in page.take_commands()] == ["not taken", "confirmed, but not saved"]
    kill(page)
    assert [each.id for each in open_page(history=history).take_commands()] == ["not taken"]


def test_a_port_or_a_history_in_use_is_refused(open_page, tmp_path):
    page = open_page(history=str(tmp_path / "h"))
    with pytest.raises(MotifletError, match="give another port"):
        open_page(port=urlsplit(page.url).port)
    with pytest.raises(MotifletError, match="in use by another process"):
        open_page(history=str(tmp_path / "h"))


def test_browsers_that_never_read_hold_nothing_up_and_give_back_their_places(open_page):
    m = Machine("m")
    page = open_page(m.healthy(3000))
    place = urlsplit(page.url)
    with ExitStack() as stack:
        for path in ["/api/updates"] * MAX_OPEN_PAGES + ["/api/cycles.csv?sensor=m"] * 2:
            browser = stack.enter_context(socket.socket())
            browser.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            browser.connect((place.hostname, place.port))
            browser.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            assert browser.recv(12) == b"HTTP/1.1 200"
        for result in m.slowed(1000):
            page.write(result)
        page.mark()
        assert states(page.url) == {"m": "changed"}
        assert request(page.url, "/api/updates").status == 503

    def is_admitted():
        with socket.create_connection((place.hostname, place.port)) as browser:
            browser.sendall(b"GET /api/updates HTTP/1.1\r\nHost: localhost\r\n\r\n")
            return browser.recv(12) == b"HTTP/1.1 200"

    wait_until(is_admitted)
