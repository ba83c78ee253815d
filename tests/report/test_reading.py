"""The page tells the truth, and can be read on a phone, by touch and by keyboard."""

import re
from dataclasses import replace

import numpy as np
import pytest

from motiflet_transforms.report import sections
from motiflet_transforms.report.collector import Collector
from motiflet_transforms.report.page import Section, write_report
from motiflet_transforms.settings import Settings
from motiflet_transforms.tracking.events import Change
from tests.report.support import (
    LENGTH,
    NOON,
    SHAPE,
    change,
    cycles_at,
    embedded,
    event,
    motif_at,
    planted,
    released,
    running,
)

pytestmark = pytest.mark.browser

SLOWER = Change("duration", 50.0, 55.0, 9.0)
EMERGED = event("emerged", 950, range(0, 950, LENGTH))


def machine(name, *events, values=None, **more):
    values = running(150) if values is None else values
    times = NOON + np.arange(len(values))
    return Section(name, values, times=times, events=[EMERGED, *events], **more)


def test_the_list_and_the_cards_say_how_each_machine_stands_at_the_end(reader):
    slowed, restored = change(3000, 2500, SLOWER), change(5000, 4500, type="restored")
    halted = np.r_[running(100), np.zeros((2500, 1))]
    reader.show(
        machine("mended", slowed, restored),
        machine("worn", slowed),
        machine("halted", slowed, restored, values=halted, cycles=cycles_at(range(0, 5001, 50))),
        machine("steady", cycles=cycles_at(range(0, 7501, 50))),
        machine("accepted", slowed, event("accepted", 3500, motif_id="")),
        machine("faded", event("faded", 7000)),
        Section("junk.csv", (), notes=["junk.csv: not a table"], failed=True),
    )
    assert reader.texts("#names a") == [
        "mended1 motif · restored",
        "worn1 motif · changed",
        "halted100 cycles · restored · stopped",
        "steady150 cycles",
        "accepted1 motif",
        "faded1 motif · stopped",
        "junk.csvfailed",
    ]
    assert reader.text("h2") == "worn"
    reader.page.get_by_title("halted").click()
    reader.settle()
    assert reader.text(".change .stopped") == "stopped: not seen since 2026-03-01 13:23:20"
    reader.page.get_by_title("junk.csv").click()
    reader.settle()
    assert "motif" not in reader.text("main")
    assert "Failed" in reader.text("main")


def test_a_change_leads_to_its_onset_which_is_marked(reader):
    reader.show(machine("pump", change(6000, 4000, SLOWER)))
    for name in "Show where it began", "2026-03-01 13:40:00":
        reader.press(name)
        first, last = reader.view()
        assert 3000 < first < 4000 - LENGTH < 6000 < last < 6500
        assert "began to change at sample 4,000" in reader.hover(4000)
        reader.page.mouse.move(0, 0)
        amber = np.abs(reader.pixels(".stage canvas") - (0xB4, 0x53, 0x09)).max(axis=2) < 40
        column = amber.sum(axis=0).argmax() + reader.box(".stage")["x"]
        assert column == pytest.approx(reader.point(4000)[0], abs=3)
        reader.press("Reset")


def test_a_change_in_the_eleventh_channel_is_drawn_over_that_channel(reader):
    names, now = [f"motor {n}" for n in range(1, 13)], np.tile(SHAPE, (12, 1))
    now[10] += 100
    told = change(6000, 4000, Change("level", 0, 100, 9, 10), channels=12, now=now.ravel())
    reader.show(machine("rack", told, values=running(150, 12), channels=names))
    assert reader.text(".over .hint").startswith("motor 11 over its dashed baseline")
    assert "100" in reader.labels(".over canvas")
    drawn = [label for label in reader.labels(".stage canvas") if label in names]
    assert drawn == [*names[:7], "motor 11"]
    reader.page.click("summary")
    reader.page.get_by_label("motor 12", exact=True).check()
    reader.settle()
    assert "motor 12" in reader.labels(".stage canvas")


def test_a_stream_keeps_its_channels_names(reader):
    collector = Collector(Settings(LENGTH, 2000, 100))
    collector.add_samples("pump", 0, released(running(40, 2)), None)
    collector.name_channels("pump", ["flow", "load"])
    reader.show(*collector.sections())
    assert re.search(r"\nflow: .*\nload: ", reader.hover(100))


@pytest.mark.parametrize(("days", "apart"), [(19, 61), (19, 86_400), (3, 86_400 * 9 + 300)])
def test_an_axis_with_gaps_between_days_has_dates(reader, days, apart):
    starts = NOON + np.arange(days) * (apart if apart > 100 else 86_400 + apart)
    times = (starts[:, None] + np.arange(50)).ravel()
    gaps = np.arange(1, days) * 50
    reader.show(Section("press", running(days), times=times, gaps=gaps))
    dates = {label for label in reader.labels(".stage canvas") if label.startswith("2026-03")}
    assert len(dates) >= min(days, 5)
    assert max(dates) >= "2026-03-17"


def test_a_tap_reads_a_sample_in_full_on_a_phone(phone):
    phone.show(machine("pump", values=running(150) + 11))
    box = phone.box(".stage")
    for x in 70, 190, 200, box["width"] - 15:
        phone.page.touchscreen.tap(box["x"] + x, box["y"] + 100)
        phone.page.wait_for_timeout(400)  # Or the next makes a double tap.
        assert re.search(r"value: \d+\.\d", phone.text(".tip"))
        assert phone.is_on_screen(".tip")
    assert phone.view() == (0, 7499)


def test_nothing_covers_a_change_s_words_or_leaves_a_phone_s_screen(phone):
    names = ["spindle load", "coolant flow", "feed pressure"]
    told = change(6000, 4000, SLOWER, Change("level", 0, 2, 9, 2), channels=3)
    phone.show(machine("pump", told, values=running(150, 3), channels=names))
    assert phone.page.evaluate("document.documentElement.scrollWidth") == 390
    words, buttons = phone.box(".change .changed"), phone.box(".change [aria-pressed]")
    assert words["width"] > 250
    assert words["y"] + words["height"] <= buttons["y"]
    cell = ".events tr:last-child td:last-child"
    phone.page.locator(cell).scroll_into_view_if_needed()
    assert "10% slower" in phone.text(cell)
    assert phone.is_on_screen(cell)
    assert phone.page.evaluate("document.querySelector('.scroll').scrollLeft") == 0


def test_the_reading_of_six_channels_stays_on_screen(laptop):
    laptop.show(machine("pump", change(6000, 4000, SLOWER, channels=6), values=running(150, 6)))
    laptop.page.evaluate("scrollTo(0, 450)")
    for y in 20, 250:
        laptop.page.mouse.move(600, y)
        assert "channel 5: " in laptop.text(".tip")
        assert laptop.is_on_screen(".tip")


def test_the_keyboard_reads_samples_and_charts(reader):
    values = running(150)
    reader.show(machine("pump", values=values, cycles=cycles_at(range(0, 7501, 50))))
    keys, focused = reader.page.keyboard, "selector => document.activeElement.matches(selector)"
    for selector in ".stage", ".cycles canvas":
        presses = 0
        while not reader.page.evaluate(focused, selector):
            keys.press("Tab")
            assert (presses := presses + 1) < 10
        if selector == ".stage":
            keys.press("Shift+ArrowRight")
            assert f"sample 3,751\nvalue: {values[3751, 0]:.6g}" in reader.text(".tip")
    keys.press("ArrowLeft")
    assert "Cycle 149: 50 s" in reader.text(".cycles .readout")
    keys.press("Enter")
    assert reader.view() == pytest.approx((7300, 7499), abs=60)


def test_a_tap_reads_a_chart_and_offers_to_show_the_place(phone):
    phone.show(machine("pump", cycles=cycles_at(range(0, 7501, 50))))
    phone.page.tap(".cycles canvas", position={"x": 53, "y": 50})
    assert re.search("Cycle [12]: 50 s", phone.text(".cycles .readout"))
    assert phone.view() == (0, 7499)
    phone.page.locator(".cycles").get_by_role("button", name="Show").tap()
    assert phone.view()[1] < 300


@pytest.mark.parametrize("device", ["laptop", "phone"])
@pytest.mark.parametrize("where", [".motif", ".explorer"])
def test_the_stepper_stays_under_the_pointer_and_counts(request, device, where):
    reader = request.getfixturevalue(device)
    motif = motif_at(range(0, 444 * LENGTH, LENGTH))
    reader.show(Section("pump", running(444), times=NOON + np.arange(22_200), motifs=[motif]))
    button = f"{where} [aria-label='Next occurrence']"
    reader.page.locator(button).scroll_into_view_if_needed()
    box = reader.box(button)
    for _ in range(5):
        reader.page.mouse.click(box["x"] + 5, box["y"] + 5)
        reader.settle()
    assert reader.box(button) == box
    assert reader.text(f"{where} .place") == "5 of 444"
    assert reader.view() == (175, 275)


def test_the_stepper_shows_only_occurrences_that_are_kept_in_full(reader, monkeypatch):
    monkeypatch.setattr(sections, "PAGE_BUDGET", 10_000)
    reader.show(Section("pump", running(444), motifs=[motif_at(range(0, 22_200, LENGTH))]))
    for _ in range(6):
        reader.press("Next occurrence")
        number = int(reader.text(".place").removesuffix(" of 444"))
        assert " to " not in reader.hover((number - 1) * LENGTH + 20)
    assert "that are kept in full" in reader.text(".motif")


def test_a_count_is_true_or_says_that_it_is_not_whole(reader):
    reader.show(machine("pump"))
    assert reader.text(".motif dd") == "at least 19"
    reader.show(machine("pump", cycles=cycles_at(range(0, 7501, 50))))
    assert reader.text(".motif dd") == "150"
    reader.show(machine("pump", cycles=cycles_at(range(500, 7501, 50))))
    assert reader.text(".motif dd") == "150"


def test_a_slower_cycle_is_drawn_longer_than_its_baseline(reader):
    reader.show(machine("pump", change(6000, 4000, SLOWER)))
    pixels = reader.pixels(".over canvas")[:-25, 52:-26]
    now = reader.coloured_columns(".over canvas", 1)[52:-26]
    baseline = (np.abs(pixels - (0x62, 0x6C, 0x7D)).max(axis=2) < 30).any(axis=0)
    assert np.flatnonzero(baseline)[-1] / np.flatnonzero(now)[-1] == pytest.approx(
        1 / 1.1, abs=0.02
    )


def test_a_rerun_with_no_new_samples_keeps_the_report(tmp_path):
    path = tmp_path / "report.html"
    assert write_report(path, [Section("pump", planted())])
    good = path.read_bytes()
    assert not write_report(path, Collector(Settings(LENGTH)).sections())
    assert path.read_bytes() == good


def test_cycles_are_counted_timed_and_the_odd_one_drawn_over_a_normal_one(reader):
    slow = np.interp(np.linspace(0, 49, 80), range(LENGTH), SHAPE)[:, None]
    values, edges = (
        np.r_[running(30), slow, running(9)],
        [*range(0, 1501, 50), *range(1580, 2031, 50)],
    )
    cycles, times = cycles_at(edges, odd=[31]), NOON + np.arange(len(values))
    reader.show(Section("pump", values, times=times, cycles=cycles, cycles_only=True))
    assert reader.text(".cycles .bar").split("\n") == ["40 cycles", "1 odd, ringed"]
    assert reader.text(".kind") == "Usually 50 s, from 50 s to 80 s"
    assert "lasted 80 s, and the nearest normal one 50 s" in reader.text(".oddity")
    assert "80 s" in reader.labels(".oddity canvas")
    reader.press("2026-03-01 12:25:00")
    assert "Cycle 31: 80 s, odd" in reader.hover(1540)


def test_holes_that_cycles_bridge_are_no_gaps_and_count_in_their_length(reader):
    kept = np.flatnonzero(np.arange(2000) % 10 < 8)
    cycles = [replace(c, duration=50.0) for c in cycles_at(range(0, 1201, 40))]
    gaps = np.flatnonzero(np.diff(kept) > 1) + 1
    reader.show(Section("pump", running(40)[kept], NOON + kept, 1.0, gaps, cycles=cycles))
    assert embedded(reader.path)["gaps"] == list(range(1200, 1600, 8))
    assert reader.texts(".motif dd") == ["30", "50 s"]


def test_an_odd_event_is_drawn_over_its_nearest_normal_stretch(reader):
    odd = replace(event("odd", 3100, [3000], ""), reason="<b>flat", baseline_shape=SHAPE)
    reader.show(machine("pump", replace(odd, shape=np.zeros(LENGTH))))
    assert reader.texts(".motif h4") == ["Motif 1"]
    assert "<b>flat" in reader.text(".oddity .verdict")
    reader.page.hover(".oddity canvas")
    assert re.search(r"odd 0 · nearest normal −?\d", reader.text(".oddity .readout"))
    assert "Odd stretch: <b>flat" in reader.hover(3020)


def test_an_odd_event_opens_on_the_channel_that_it_names(reader):
    shapes = {"shape": np.r_[SHAPE + 1, SHAPE + 0.2], "baseline_shape": np.tile(SHAPE, 2)}
    odd = replace(event("odd", 3100, [3000], ""), reason="higher than usual in air in", **shapes)
    reader.show(machine("pump", odd, values=running(150, 2), channels=["flow", "air in"]))
    assert reader.texts(".oddity [aria-pressed=true]") == ["air in"]


def test_the_first_cycle_of_a_lasting_change_is_drawn_over_one_from_before():
    cycles = cycles_at(range(0, 2001, 50), odd=[21])
    cycles[20:] = [replace(cycle, minimum=[-6.0], maximum=[6.0]) for cycle in cycles[20:]]
    panel = sections.Panel.of(Section("pump", running(40), cycles=cycles))
    assert int(panel.oddities[0].overlay.names[1].split()[1]) < 21


def test_many_cycles_of_a_stream_stay_few_and_keep_the_extremes(reader, monkeypatch):
    monkeypatch.setattr("motiflet_transforms.report.collector.PAGE_BUDGET", 4000)
    sizes = np.full(5000, 50)
    sizes[[700, 4000]] = 20, 90
    collector = Collector(Settings(LENGTH))
    collector.add_cycles(cycles_at(np.r_[0, sizes.cumsum()], odd=[4001]))
    (panel,) = collector.sections()
    assert len(panel.cycles.rows) < 400
    assert {20, 90} < set(panel.cycles.rows["durations"])
    reader.show(panel)
    assert reader.text(".cycles h3") == "5,000 cycles"
    assert reader.texts(".oddity h4") == ["Cycle 4,001"]
