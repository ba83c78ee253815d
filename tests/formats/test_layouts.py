import json
import sys
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from motiflet_transforms.errors import MotifletError
from motiflet_transforms.formats.readers import delimited, sources
from motiflet_transforms.formats.recordings import ReadOptions, read_recordings, read_samples
from motiflet_transforms.formats.records import (
    RecordAudit,
    RecordOptions,
    decode_record,
    decode_records,
)
from tests.formats.exports import EXPORTS, START, T0, A, B, N, commas, iso, lines, rows
from tests.shared_data import DATA

SHARED = DATA.parent


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log.txt").write_text(text, "utf-8")
        return read_recordings(tmp_path / "log.txt", ReadOptions(**options))

    return read


def values_of(found):
    return {series.name: series.values.tolist() for series in found}


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.filterwarnings("error")
def test_an_export_is_read_as_it_was_meant(read, tmp_path, name):
    export = EXPORTS[name]
    found = read(export.text)
    assert [series.name for series in found] == list(export.series)
    for series in found:
        np.testing.assert_allclose(series.values, export.series[series.name])
        assert series.rate == (export.rate and pytest.approx(export.rate, rel=2e-3))
        assert not len(series.gaps)
    assert export.start is None or found[0].times[0] == export.start
    assert export.note in " ".join(found[0].notes)
    streamed = {block.sensor: block.values for block in read_samples(tmp_path / "log.txt")}
    assert list(streamed) == list(export.series)


@pytest.mark.parametrize("form", ["csv", "json"])
def test_a_sensor_that_first_shows_far_into_a_file_is_told_apart(read, monkeypatch, form):
    monkeypatch.setattr(sources, "_PIECE", 2000)
    monkeypatch.setattr(delimited, "_WORTH_ARROW", 0)
    if form == "csv":
        text = rows("{u},°C,in,{a}", head="time,unit,side,value\n") + rows("{u},°C,out,{b}")
    else:
        text = "".join(
            lines(lambda n, side=side, each=each: [{"ts": T0 + n, "side": side, "value": each[n]}])
            for side, each in (("in", A), ("out", B))
        )
    assert values_of(read(text)) == {"in": A, "out": B}


def test_a_sensor_that_joins_far_into_a_file_is_told_apart(read, monkeypatch):
    monkeypatch.setattr(sources, "_PIECE", 2000)
    text = "".join(
        f"{T0 + n},in,{n}.5\n" + f"{T0 + n},out,{-n}\n" * (n >= 1200) for n in range(1500)
    )
    assert [len(each.values) for each in read(f"time,side,value\n{text}")] == [1500, 300]


def test_text_that_changes_as_the_clock_is_put_back_names_no_sensor(read, monkeypatch):
    monkeypatch.setattr(sources, "_PIECE", 2000)
    text = "".join(f"{T0 + n - 60 * (n >= 700)},{'SW'[n >= 700]},{n}.5\n" for n in range(1500))
    assert [len(each.values) for each in read(f"time,season,value\n{text}")] == [1500]


def test_text_in_line_protocol_is_named_and_gets_no_role(read):
    (series,) = read(rows('m a={a},time="{n}" {u:.0f}'))
    assert (series.name, series.rate, "'fields.time (text)'" in series.notes[0]) == ("m/a", 1, True)


def test_dates_that_later_disprove_their_order_stop_the_reading(read, monkeypatch):
    monkeypatch.setattr(sources, "_PIECE", 300)
    text = rows("{t:%y.%m.%d %T},{a}", 120, "time,a\n")
    with pytest.raises(MotifletError, match='date_order="ymd"'):
        read(text)
    assert read(text, date_order="ymd")[0].times[-1] == T0 + 120 * (N - 1)


def test_a_date_order_that_is_only_the_custom_is_noted(read):
    assert "--date-order" in read(rows("{t:%y.%m.%d %T},{a}", head="time,a\n"))[0].notes[0]


def test_a_time_of_day_that_cannot_be_read_is_quoted(read):
    with pytest.raises(MotifletError, match="21 Uhr 00"):
        read(rows("{t:%F,%H Uhr %M},{a}", 60, "Date,Time,a\n"))


def test_sensors_that_nothing_tells_apart_are_not_merged_in_silence(read):
    (merged,) = read(rows("{u},{a}\n{u},{b}", head="time,value\n"))
    assert "take turns at different levels" in " ".join(merged.notes)


def test_lost_samples_stay_gaps(read):
    kept = np.random.default_rng(0).random(3000) > 0.03
    (series,) = read("time,v\n" + "".join(f"{iso(int(n))},{n}.5\n" for n in np.flatnonzero(kept)))
    assert series.times.tolist() == (T0 + np.flatnonzero(kept)).tolist()


def test_options_overrule_the_guesses(read):
    assert read(rows("{a}", head="9000\n"))[0].values[0] == 9000
    assert values_of(read(rows("{a}", head="9000\n"), data_line=2)) == {"log": A}
    assert len(read(EXPORTS["preamble: a count first"].text, data_line=1)[0].values) == N + 1
    assert values_of(read("a,1,2,3\nb,4,5,6\n", series_in="rows")) == {
        "a": [1, 2, 3],
        "b": [4, 5, 6],
    }
    assert len(read(EXPORTS["rows are series: named"].text, series_in="columns")) > 100
    assert read(EXPORTS["preamble: comments"].text, rate=5)[0].times[1] == T0 + 0.2
    assert len(read(EXPORTS["sensors merged: numbered"].text, sensor_columns=["none"])) == 2


RECORDS = [name for name, e in EXPORTS.items() if e.text.count("\n{") + e.text.count("\n[") > 99]


@pytest.mark.parametrize("name", RECORDS)
def test_a_records_series_do_not_depend_on_the_batch(name):
    records = [(line, None, None) for line in EXPORTS[name].text.splitlines()]

    def series(size):
        found, audit = {}, RecordAudit(lambda note: None)
        for start in range(0, len(records), size):
            batch = records[start : start + size]
            for block in decode_records(batch, RecordOptions(name="log"), audit)[0]:
                found.setdefault(block.sensor, []).extend(block.values.tolist())
        return found

    assert series(1) == series(7) == series(1000) != {}


@pytest.mark.parametrize(
    ("name", "advice", "options"),
    [
        (
            "sensors merged: records with a place",
            "--sensor-column device --sensor-column place",
            {"sensor_columns": ("device", "place")},
        ),
        ("sensors merged: vectors", "--channels", {"channels": True}),
        ("wrong clock: records stamped on export", "--time-column taken", {"time_column": "taken"}),
    ],
)
def test_a_stream_is_told_the_options_that_read_it_rightly(name, advice, options):
    records = [(line, None, None) for line in EXPORTS[name].text.splitlines()]
    notes = []
    decode_records(records, audit=RecordAudit(notes.append))
    assert sum(advice in note for note in notes) == 1
    found, notes = {}, []
    for block in decode_records(records, RecordOptions(**options), RecordAudit(notes.append))[0]:
        found.setdefault(block.sensor, []).extend(block.values.tolist())
    assert found == EXPORTS[name].series
    assert not any(advice in note for note in notes)


@pytest.mark.parametrize("name", ["sensors merged: turns on one grid", *RECORDS[:2]])
def test_a_pipe_gives_the_same_series_however_it_is_cut(monkeypatch, name):
    def series(size):
        data = EXPORTS[name].text.encode()
        pieces = (data[at : at + size] for at in range(0, len(data), size))
        pipe = SimpleNamespace(read=lambda _: next(pieces, b""))
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=pipe))
        found = {}
        for block in read_samples("-"):
            found.setdefault(block.sensor, []).extend(block.values.tolist())
        return found

    assert series(50) == series(10**6)


def test_items_of_a_list_are_named_alike_alone_and_together():
    items = [{"id": f"tag{n}", "v": n, "t": T0 * 1000} for n in range(2)]
    for some in (items, items[1:]):
        blocks = decode_record(json.dumps({"timestamp": 5, "values": some}), "gw")
        assert (blocks[-1].sensor, blocks[-1].times.tolist()) == ("gw/tag1", [T0])


def test_json_in_a_registrys_frame_needs_no_registry():
    assert decode_record(b'\0\0\0\0\7{"sensor": "p", "value": 2}')[0].values.tolist() == [2]
    with pytest.raises(MotifletError, match=r"schema id 7.*`schema_registry`"):
        decode_record(b"\0\0\0\0\7\2\x10")


TIME_FORMS = ["%FT%TZ", "%F %T.%f", "%d.%m.%Y %T", "%m/%d/%Y %I:%M:%S %p", "%d %b %Y %T", "ms", "s"]


@given(
    step=st.sampled_from([1, 15, 600]),
    form=st.sampled_from(TIME_FORMS),
    separator=st.sampled_from([",", ";", "\t", "|"]),
    has_comma=st.booleans(),
    layout=st.sampled_from(["wide", "turns", "blocks"]),
    label=st.sampled_from(["sensor", "Messstelle", "entity"]),
    order=st.permutations(range(3)),
    above=st.sampled_from(["", "Export\n\n", "Serial{0}4711\nGain{0}2{0}x\n", "# 14/03/2026\n"]),
    is_quoted=st.booleans(),
    is_reversed=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
def test_a_table_in_any_spelling_is_read_back(tmp_path_factory, **how):
    how = SimpleNamespace(**how)
    moments = [START + timedelta(days=10, seconds=how.step * n) for n in range(N)]
    seconds = [moment.timestamp() for moment in moments]
    scale = {"s": 1, "ms": 1000}.get(how.form)
    times = [f"{t.timestamp() * scale:.0f}" if scale else f"{t:{how.form}}" for t in moments]
    spell = (lambda v: commas(str(v))) if how.has_comma else str
    series = {"Kühl": A, "b": B}
    header = ["Time", *series]
    table = [[time, spell(a), spell(b)] for time, a, b in zip(times, A, B, strict=True)]
    if how.layout != "wide":
        header = ["Time", how.label, "Value"]
        table = [[row[0], name, row[at]] for row in table for at, name in enumerate(series, 1)]
        table = table[::2] + table[1::2] if how.layout == "blocks" else table
    cell = '"{}"' if how.is_quoted or (how.has_comma and how.separator == ",") else "{}"
    text = how.above.format(how.separator) + "".join(
        how.separator.join(cell.format(row[at]) for at in how.order) + "\n"
        for row in [header, *table[:: -1 if how.is_reversed else 1]]
    )
    path = tmp_path_factory.getbasetemp() / "spelled.csv"
    path.write_bytes(text.replace("\n", how.ending).encode(how.encoding))
    found = read_recordings(path)
    assert values_of(found) == series
    assert [each.times.tolist() for each in found] == [seconds] * 2


def shared_cases():
    cases = {
        f"{path.parent.name}/{name}": case
        for path in (SHARED / "inputs/expected.json", SHARED / "misread/expected.json")
        if path.exists()
        for name, case in json.loads(path.read_text("utf-8")).items()
    }
    return {name: case for name, case in cases.items() if isinstance(case["right"], list)}


@pytest.mark.parametrize(
    "name", shared_cases() or [pytest.param("", marks=pytest.mark.skip("no inputs"))]
)
def test_the_public_examples_are_read_as_listed(name):
    case, path = shared_cases()[name], SHARED / name
    if case["call"].startswith("decode_record"):
        key = next((key for key in ("gw", "dev") if f"key='{key}'" in case["call"]), None)
        stamp = 1773489605000 if "timestamp_ms" in case["call"] else None
        found = decode_record(path.read_bytes(), key, stamp)
    else:
        options = {"date_order": "mdy"} if "mdy" in case["call"] else {}
        options |= {"time_unit": "ms"} if "--time-unit ms" in str(case["right"]) else {}
        found = read_recordings(path, ReadOptions(**options))
    if name.startswith("misread/"):
        order = [each["name"] for each in case["right"]]
        found = [each for each in found if each.name != "Sub Frame"]
        found.sort(key=lambda each: order.index(each.name))
    has_names = not case["right"][0]["name"].startswith("the ")
    assert len(found) == len(case["right"]) or not has_names
    for series, right in zip(found[-len(case["right"]) :], case["right"], strict=True):
        assert (
            not has_names
            or getattr(series, "name", None) == right["name"]
            or series.sensor == right["name"]
        )
        assert len(series.values) == right["samples"]
        np.testing.assert_allclose(series.values[:3], right["first_values"], atol=1e-4)
        assert not len(getattr(series, "gaps", ())) or "overlapping" in name
        if not isinstance(right["rate"], str):
            assert series.rate == pytest.approx(right["rate"])
        first = series.times is not None and datetime.fromtimestamp(series.times[0], UTC)
        assert (f"{first:%FT%TZ}" if first else None) == (
            right["first_time"] and right["first_time"][:20]
        )
