"""The page in Chromium, fed with made rows and events."""

from dataclasses import replace
from pathlib import Path

import pytest

from tests.live.operators import DEVICES
from tests.live.plant import HOSTILE_NAMES, MOTIF, Machine, every_state
from tests.streams import wait_until

pytestmark = pytest.mark.browser


def tell(page, results):
    for result in results:
        page.write(result)
    page.mark()


@pytest.mark.parametrize("device", DEVICES)
def test_an_operator_finds_a_sensor_reads_it_and_answers(open_page, operator_at, device):
    machines, results = every_state()
    page, press = open_page(results), machines["press-10"]
    operator = operator_at(page.url, device)
    assert operator.texts("a .at-name") == list(machines)
    assert operator.overflowing() == []
    operator.type("Find a sensor by name", "press")
    operator.sees("h2", "3 sensors")
    operator.press("button", "Changed")
    operator.sees("h2", "1 sensor")
    operator.press("link", "press-10")
    operator.sees(".alarm", "11% slower")
    assert operator.texts(".figures dd") == ["75", "11.1 s", "10.0 s"]
    assert operator.overflowing() == []

    operator.press("button", "Accept as another normal")
    operator.sees(".notice", "Waiting for the stream")
    [accept] = wait_until(page.take_commands)
    assert (accept.sensor, accept.motif_id, accept.also) == ("press-10", MOTIF, True)
    tell(page, press.event("accepted", command_id=accept.id, reason="also"))
    operator.sees(".notice", "Accepted as another normal.")
    operator.sees(".who", "Normal")

    operator.type("Name for motif", "Lids")
    tell(page, press.cycles(1, 111))  # An update must take neither the focus nor the text.
    operator.sees(".figures", "76")
    operator.page.keyboard.press("Enter")
    [name] = wait_until(page.take_commands)
    assert (name.action, name.motif_id, name.name) == ("name", MOTIF, "Lids")
    operator.press("button", "Mute")
    [mute] = wait_until(page.take_commands)
    assert (mute.action, mute.seconds) == ("mute", 3600)
    tell(page, press.event("named", name="Lids", command_id=name.id))
    tell(page, press.event("refused", reason="not now", command_id=mute.id))
    operator.sees(".notice", "Refused: not now")

    with operator.page.expect_download() as download:
        operator.press("link", "Download CSV")
    assert Path(download.value.path()).read_text().count("\n") == 77
    operator.press("link", "Compare with 2 twins")
    operator.sees("h2", "Twins of Lids")
    assert operator.texts(".stands-out .name, .stands-out .unlike") == ["press-10", "11% slower"]
    assert operator.overflowing() == []
    assert len(operator.loads) == 1


def test_the_keyboard_keeps_its_place_and_its_reading_through_updates(open_page, operator_at):
    a, b = Machine("a"), Machine("b")
    page = open_page(a.healthy() + b.healthy())
    operator = operator_at(page.url, "keyboard")
    operator.reach(operator.page.locator("a.line").last)
    tell(page, b.slowed())
    operator.sees("a.line.is-changed")
    assert operator.texts("a .at-name") == ["b", "a"]
    assert operator.page.title().startswith("(1) ")
    operator.page.keyboard.press("Enter")
    operator.sees("h2:focus", "b")
    operator.reach(operator.page.get_by_label("Cycle time over time"))
    operator.page.keyboard.press("ArrowLeft")
    tell(page, b.cycles(1, 111))
    operator.sees(".figures", "76")
    operator.sees(".readout", "cycle 74 · 2026-03-01 12:12:24")


def test_names_stay_text_and_on_the_screen(open_page, operator_at):
    results = []
    for name in HOSTILE_NAMES:
        m = Machine(name, HOSTILE_NAMES[0], channels=(name, "b"))
        results += m.healthy(5) + m.slowed(5) + m.event("named", name=name)
        results += [replace(each, reason=name) for each in m.knocked()[1:]]
    operator = operator_at(open_page(results, title=HOSTILE_NAMES[1]).url, "phone")
    labels = operator.texts("a .at-name")
    assert set(HOSTILE_NAMES[:5]) <= set(labels)
    links = operator.page.eval_on_selector_all("a.line", "links => links.map(each => each.hash)")
    for label, link in [*zip(labels, links, strict=True), ("Twins", "#twins")]:
        assert operator.overflowing() == []
        operator.page.evaluate("link => { location.hash = link }", link)
        operator.page.wait_for_function(
            "text => document.querySelector('h2').textContent.startsWith(text)", arg=label
        )
        assert operator.page.locator("img, main script, header script").count() == 0
    assert operator.overflowing() == []


def test_a_crowd_is_shown_a_page_at_a_time(open_page, operator_at):
    m = Machine("pump-7777")
    page = open_page([f"pump-{number}" for number in range(10_000)] + m.healthy() + m.slowed())
    operator = operator_at(page.url)
    operator.sees("h2", "10,000 sensors")
    assert operator.texts("a .at-name") == ["pump-7777", *(f"pump-{n}" for n in range(49))]
    operator.press("button", "Next")
    operator.sees(".pager", "51 to 100 of 10,000")
    operator.page.keyboard.type("/p-999")
    operator.sees("h2", "11 sensors")


def test_it_asks_for_its_token_once(open_page, operator_at):
    m, token = Machine("m"), "0123456789abcdef0123"
    page = open_page(m.healthy(), token=token)
    operator = operator_at(page.url)
    operator.type("Token", f"{token}\n")
    operator.sees("a.line", "Normal")
    tell(page, m.slowed())
    operator.sees("a.line", "Changed")
    operator.page.reload()
    operator.sees("a.line", "Changed")


def test_a_silent_plant_and_an_unanswered_command_are_told_of(open_page, operator_at):
    m = Machine("m")
    page = open_page(m.healthy() + m.slowed())
    operator = operator_at(page.url)
    operator.press("link", "Changed m")
    operator.page.get_by_role("button", name="Accept as normal").dblclick()
    operator.sees(".notice", "Waiting for the stream")
    assert len(wait_until(page.take_commands)) == 1
    assert operator.page.locator("#trouble").is_hidden()

    def an_hour_later(route):
        answer = route.fetch().json()
        answer["status"]["now"] += 3600
        route.fulfill(json=answer)

    operator.page.route("**/api/sensor?*", an_hour_later)
    tell(page, m.cycles(1))
    operator.sees("#trouble", "Nothing has come since")
    operator.sees(".notice", "No answer yet")
    operator.page.unroute_all(behavior="wait")


def test_an_odd_stretch_is_accepted_without_touching_the_normal(open_page, operator_at):
    m = Machine("m")
    page = open_page(m.healthy() + m.knocked())
    operator = operator_at(page.url, "phone")
    operator.press("link", "Odd of late")
    operator.press("button", "Accept as harmless")
    [accept] = wait_until(page.take_commands)
    assert (accept.motif_id, accept.also) == (None, True)
    tell(page, m.event("accepted", motif_id="", reason="also", command_id=accept.id))
    operator.sees(".who", "Normal")
    operator.sees(".latest", "Normal is the median of cycles 1 to 30.")


def test_a_sensor_that_was_never_normal_is_drawn_over_its_known_baseline(open_page, operator_at):
    operator = operator_at(open_page(Machine("m", clock=False).slowed()).url)
    operator.press("link", "Changed m")
    operator.sees(".latest", "Normal is the baseline that the alarm gave.")
    assert operator.texts(".figures dd") == ["15", "111 samples", "100 samples"]


def test_an_outage_of_kafka_is_on_the_screen_while_it_lasts(open_page, operator_at):
    page, counts = open_page(), {"kafka_down": 1, "lag": None}
    page.show_trouble(lambda: counts)
    operator = operator_at(page.url)
    operator.sees("#trouble", "Kafka cannot be reached")
    counts["kafka_down"] = 0
    operator.no_longer_sees("#trouble")
