import numpy as np
import pytest

from motiflet_transforms.report.page import Section
from motiflet_transforms.results import LengthCurve
from tests.report.support import (
    HOSTILE_NAMES,
    LENGTH,
    NOON,
    POSITIONS,
    SHAPE,
    event,
    extents_of,
    motif_at,
    planted,
)

pytestmark = pytest.mark.browser


def value_in(tip):
    return float(tip.split("value: ")[1].splitlines()[0].replace("−", "-"))


def test_occurrences_are_marked_where_they_are_and_nowhere_else(reader):
    others = (400, 900)
    reader.show(Section("pump", planted(), motifs=[motif_at(), motif_at(others)]))
    for motif, positions in [(1, POSITIONS), (2, others)]:
        offsets = reader.marked_samples(motif)[:, None] - np.array(positions)
        inside = (offsets > -4) & (offsets < LENGTH + 4)
        assert inside.any(axis=1).all()
        assert inside.any(axis=0).all()
    assert reader.coloured_columns(".motif canvas", 1).mean() > 0.9
    reader.press("Only")
    assert len(reader.marked_samples(1)) > 0
    assert len(reader.marked_samples(2)) == 0


def test_dragging_zooms_down_to_single_samples(reader):
    values = planted()
    reader.show(Section("pump", values, motifs=[motif_at()]))
    assert reader.view() == (0, 1999)
    reader.drag(600, 800)
    assert reader.view() == pytest.approx((600, 800), abs=2)
    assert reader.marked_samples(1)[[0, -1]] == pytest.approx([700, 749], abs=1.5)
    reader.drag(700, 710)
    tip = reader.hover(705)
    assert "sample 705" in tip
    assert "Motif 1, from sample 700" in tip
    assert value_in(tip) == pytest.approx(values[705], rel=1e-5)
    reader.page.dblclick(".stage")
    assert reader.view() == (0, 1999)


def test_buttons_keys_wheel_and_overview_move_the_view(reader):
    reader.show(Section("pump", planted(2001), motifs=[motif_at()]))
    reader.press("Zoom in")
    assert reader.view() == (500, 1500)
    reader.page.press(".stage", "ArrowRight")
    assert reader.view() == (750, 1750)
    reader.page.click(".overview", position={"x": 70, "y": 15})
    assert reader.view() == (0, 1000)
    reader.hover(500)
    reader.page.keyboard.down("Control")
    reader.page.mouse.wheel(0, -100)
    reader.page.keyboard.up("Control")
    reader.settle()
    assert reader.view() == pytest.approx((197, 803), abs=3)
    reader.press("Next occurrence")
    reader.press("Next occurrence")
    assert reader.view() == (675, 775)
    reader.press("Reset")
    assert reader.view() == (0, 2000)


def test_ten_million_samples_make_a_small_page_that_keeps_occurrences_and_spikes(reader):
    positions = (1_000_000, 5_000_003, 9_999_950)
    values = planted(10_000_000, positions)
    values[7_000_000] = 99
    reader.show(Section("long", values, rate=100, motifs=[motif_at(positions)]))
    assert reader.path.stat().st_size < 3e6
    reader.press("Next occurrence")
    reader.press("Next occurrence")
    assert value_in(reader.hover(5_000_010)) == pytest.approx(SHAPE[7], rel=1e-5)
    reader.press("Reset")
    reader.drag(6_950_000, 7_050_000)
    reader.drag(6_999_500, 7_000_500)
    assert "to 99" in reader.hover(7_000_000)


def test_hostile_names_stay_text(reader):
    sections = [
        Section(
            name,
            np.c_[planted(), planted()],
            channels=[name, "b"],
            notes=[name],
            events=[event("emerged", 1900, POSITIONS, motif_id=name)],
        )
        for name in HOSTILE_NAMES
    ]
    escapes = Section("\x1b[31mred\u202e\ud800\n", planted())
    reader.show(*sections, escapes, title=HOSTILE_NAMES[0])
    assert reader.page.title() == reader.text("h1") == HOSTILE_NAMES[0]
    assert reader.texts(".name") == [*HOSTILE_NAMES, r"\x1b[31mred\u202e\ud800\n"]
    for number, name in enumerate(HOSTILE_NAMES):
        reader.page.locator("#names a").nth(number).click()
        reader.settle()
        assert reader.texts("h2, .notes li, .id") == [name] * 3
        assert f"{name}: " in reader.hover(100)
    assert reader.page.evaluate("[window.hacked, document.images.length]") == [None, 0]


def test_the_page_refuses_any_script_but_its_own(reader):
    reader.show(Section("pump", planted()))
    page = reader.path.read_text("utf-8")
    reader.path.write_text(page.replace("<body>", "<body><script>hacked=1</script>"), "utf-8")
    reader.open()
    assert reader.page.evaluate("window.hacked") is None
    assert "Content Security Policy" in reader.complaints.pop()


def test_the_clock_is_followed_across_a_gap_and_a_jump_back(reader):
    times = NOON + np.arange(2000) * 60.0
    times[1000:] += 7 * 86400
    times[1500:] -= 3600
    reader.show(Section("room", planted(), times=times, gaps=[1000, 1500]))
    assert "one every 60 s" in reader.text(".facts")
    reader.drag(990, 1010)
    assert reader.hover(999).startswith("2026-03-02 04:39:00")
    assert reader.hover(1000).startswith("2026-03-09 04:40:00")
    reader.press("Reset")
    reader.drag(1490, 1510)
    assert reader.hover(1500).startswith("2026-03-09 12:00:00")


@pytest.mark.parametrize(
    ("clock", "expected"),
    [
        ({}, "samples 0 to 1,999"),
        ({"rate": 10}, "0:00 to 3:20 · samples 0 to 1,999"),
        ({"times": np.arange(2000) / 10}, "0:00 to 3:20 · samples 0 to 1,999"),
    ],
)
def test_no_date_is_shown_where_there_is_none(reader, clock, expected):
    reader.show(Section("pump", planted(), **clock))
    assert reader.text(".range") == expected
    assert reader.text(".empty") == "No motifs were found."


def test_curves_show_elbows_bounds_and_the_chosen_length(reader):
    function = extents_of([1.0, 1.1, 1.2, 5.0, 5.1], proven=3)
    curve = LengthCurve(50, (25, 50, 75, 100), (0.6, 0.2, 0.4, np.inf))
    reader.show(Section("pump", planted(), extent_function=function, length_curve=curve))
    assert "3 of 5 proven" in reader.text(".extents")
    assert "Elbows at k = 4." in reader.text(".extents")
    assert "Chosen: 50 samples." in reader.text(".lengths")
    width = reader.page.locator(".curve").bounding_box()["width"]
    reader.page.click(".curve", position={"x": width - 20, "y": 100})
    assert reader.text(".readout").startswith("k = 6 · extent 5.1 · lower bound 3.825")
    assert reader.view() == (150, 800)


@pytest.mark.parametrize("values", [planted(), ()], ids=["with samples", "events alone"])
def test_events_are_listed_and_lead_to_their_occurrences(reader, values):
    events = [
        event("emerged", 1300, POSITIONS[:3]),
        event("matched", 1800, POSITIONS[3:]),
        event("faded", 1900),
    ]
    reader.show(Section("pump", values, events=events))
    assert reader.texts("td:nth-child(2)") == ["▲ emerged", "▽ faded"]
    assert reader.text(".motif dd") == "4"
    assert "Motif 1 emerged at sample 1,300" in reader.hover(1300)
    reader.press("1,300")
    first, last = reader.view()
    assert first <= 200 < 1300 < last < 1700


def test_a_thousand_sensors_can_be_searched_by_name(reader):
    values = planted()
    sections = [Section(f"pump-{number}", values) for number in range(1000)]
    sections[777] = Section("pump-777", values, motifs=[motif_at()])
    reader.show(*sections)
    assert reader.text("h2") == reader.text(".name") == "pump-777"
    assert len(reader.texts(".name")) < 200
    reader.page.fill("#filter", "P-998")
    reader.page.click("#names a")
    reader.settle()
    assert reader.text("h2") == "pump-998"


def test_odd_series_are_drawn_without_complaint(reader):
    holed = planted()
    holed[100:150], holed[300] = np.nan, np.inf
    series = {
        "holed": holed,
        "missing": np.full(100, np.nan),
        "flat": np.zeros(100),
        "one": [1.0],
        "huge": np.array([-1.7e308, 1.7e308] * 50),
        "tiny": planted() * 1e-200,
        "wide": np.tile(planted()[:, None], 70),
    }
    reader.show(*(Section(*item) for item in series.items()), Section("unread", (), notes=["Bad."]))
    assert "value: missing" in reader.hover(125)
    for name in series:
        reader.page.get_by_title(name, exact=True).click()
        reader.settle()
        reader.press("Zoom in")
        assert reader.text("h2") == name
    assert reader.text(".notes") == "Only the first 64 of 70 channels are shown."
    reader.page.get_by_title("unread").click()
    reader.settle()
    assert reader.texts(".notes, .empty") == ["Bad.", "No samples."]


def test_a_report_of_nothing_says_so(reader):
    reader.show()
    assert reader.text("main") == "No samples arrived."
