"""Plain requests to a page that a test has started."""

import csv
import http.client
import io
import json
import re
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit


class Answer(NamedTuple):
    status: int
    headers: dict
    text: str

    @property
    def json(self):
        return json.loads(self.text)


def request(url, path, body=None, headers=None, **query):
    """A body that is a dict is sent as JSON."""
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    method, usual = ("GET", {}) if body is None else ("POST", {"Content-Type": "application/json"})
    body = json.dumps(body) if isinstance(body, dict) else body
    try:
        target = f"{path}?{urlencode(query)}" if query else path
        connection.request(method, target, body, usual | (headers or {}))
        response = connection.getresponse()
        return Answer(response.status, dict(response.getheaders()), response.read().decode())
    finally:
        connection.close()


def states(url):
    return {each["label"]: each["state"] for each in request(url, "/api/sensors").json["sensors"]}


def cycles(url, sensor):
    return list(csv.DictReader(io.StringIO(request(url, "/api/cycles.csv", sensor=sensor).text)))


def url_of(command):
    return command.until(lambda: re.search(r"The live page is at (\S+)", command.err))[1]
