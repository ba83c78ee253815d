"""`motiflet serve` on the files that `watch` writes."""

from dataclasses import replace

import pytest

from motiflet_transforms.cycles.table import Cycle
from motiflet_transforms.formats.cycle_rows import cycle_to_json
from motiflet_transforms.formats.events import event_from_json, event_to_json
from motiflet_transforms.live.feeds import FileFeed
from tests.live.client import cycles, request, states, url_of
from tests.live.plant import Machine, every_state


def append(folder, results):
    with (folder / "e.jsonl").open("a") as events, (folder / "c.jsonl").open("a") as rows:
        for each in results:
            is_row = isinstance(each, Cycle)
            print(
                (cycle_to_json if is_row else event_to_json)(each), file=rows if is_row else events
            )


def screens(url, names):
    answers = [request(url, "/api/sensor", sensor=name) for name in names]
    answers += [request(url, "/api/twins")]
    return [answer.json | {"status": None} for answer in answers]


def test_it_shows_what_watch_would_follows_the_files_and_resumes(start, open_page, tmp_path):
    machines, results = every_state()
    append(tmp_path, results)
    arguments = ("serve", "e.jsonl", "--cycles", "c.jsonl", "--port", 0, "--history", "h")
    serve, expected = start(*arguments), screens(open_page(results).url, machines)
    url = url_of(serve)
    serve.until(lambda: screens(url, machines) == expected)
    append(tmp_path, machines["fan-1"].slowed())
    serve.until(lambda: states(url)["fan-1"] == "changed" and len(cycles(url, "fan-1")) == 75)
    serve.kill()

    for name in ("e.jsonl", "c.jsonl"):
        (tmp_path / name).write_text("")  # Rotated: the history alone has the past.
    append(tmp_path, machines["fan-1"].cycles(5, 111))
    serve = start(*arguments)
    url = url_of(serve)
    serve.until(lambda: len(cycles(url, "fan-1")) == 80)
    assert states(url)["fan-1"] == "changed"
    assert serve.stop() == 0


def test_bad_lines_are_left_out_and_half_a_line_is_awaited(tmp_path):
    m, path = Machine("m"), tmp_path / "e.jsonl"
    [first], [last] = m.event("emerged"), m.event("faded")
    bad = [replace(first, time="noon"), replace(first, index=2**70), replace(first, until="later")]
    text = "\n".join([*map(event_to_json, [first, *bad]), "{", "", event_to_json(last), ""])
    path.write_text(text[:-20])
    feed = FileFeed(str(path), event_from_json)
    assert (feed.poll(), feed.poll()) == ([first], [])
    path.write_text(text)
    assert feed.poll() == [last]
    path.write_text(text.replace(first.id, "0" * 32))  # Another file, of the same size.
    assert [each.id for each in feed.poll()] == ["0" * 32, last.id]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.jsonl"], "cannot read absent.jsonl"),
        (["."], "is not a file"),
        (["c.jsonl"], "not a motif event"),
        (["e.jsonl", "--cycles", "e.jsonl"], "not a cycle row"),
        (["e.jsonl", "--control", "c.jsonl"], "--control takes a topic"),
        (["e.jsonl", "--port", "70000"], "--port must be"),
        (["e.jsonl", "--port", "0", "--history", "e.jsonl"], "another --history"),
        (["e.jsonl", "--token-file", "absent"], "cannot read the token file"),
    ],
)
def test_what_cannot_work_is_refused_in_one_line(arguments, cause, tmp_path, start):
    append(tmp_path, Machine("m").healthy(1))
    serve = start("serve", *arguments)
    assert serve.wait() in (1, 2)
    assert (cause in serve.err, serve.err.count("\n")) == (True, 1), serve.err
