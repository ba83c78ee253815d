"""Headers, marks and clocks as instruments write them, and the options that overrule a guess."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest

from motiflet_transforms.errors import MotifletError
from motiflet_transforms.formats.inspection import inspect_records
from motiflet_transforms.formats.options import ReadOptions, RecordOptions
from motiflet_transforms.formats.parsing.dates import to_moment
from motiflet_transforms.formats.recordings import read_recordings
from tests.formats.exports import AB, NEAR_A, T0, A, B, Export, N, lines, rows

LIMITS = "".join(f"limit {n}      {n}.500      7.000\n" for n in range(400))
DATENUM = 719529 + T0 / 86400
XY = {"hip/X": A, "hip/Y": B, "knee/X": NEAR_A, "knee/Y": B}

FILES = {
    "more settings than rows, tabs": Export(
        rows("{u:.0f}\t{a}\t{b}", head=LIMITS + "time\tin a\tin b\n"), {"in a": A, "in b": B}, 1
    ),
    "more settings than rows, commas": Export(
        LIMITS + "\n".join(rows("{u:.0f},{a},{b}", head="time,a,b\n").split("\n")[:16]),
        {"a": A[:15], "b": B[:15]},
        1,
    ),
    "a setting called like a time": Export(
        rows("{t:%F %T},{a}", head="Site,Weir\nDatum,MSL\nObserved,level\n"), {"level": A}, 1, T0
    ),
    "a wide setting called like a time": Export(
        rows("{t:%F %T},{a},{b}", head="Time,local,summer\nRemarks\nWhen,a,b\n"), AB, 1, T0
    ),
    "names with spaces above columns between spaces": Export(
        rows("{s} {a} {b}", head="time s\tin a\tin b\n"), {"in a": A, "in b": B}, 1
    ),
    "units that are mostly words": Export(
        rows("{t:%Y %m %d %H %M} {a} {b}", 60, "#YY MM DD hh mm a b\n#yr mo dy hr mn m/s m/s\n"),
        AB,
        1 / 60,
        T0,
    ),
    "a test's running time": Export(
        rows("{n},{s},{a},{b}", 30, "Point,Test_Time(s),a,b\n"), AB, 1 / 30
    ),
    "hours in digits": Export(rows("{t:%Y%m%d%H};{a};{b}", 3600, "DATUM;a;b\n"), AB, 1 / 3600, T0),
    "spans of time": Export(rows("{t:%F %R} - {t:%F %R},{a},{b}", 60, "MTU,a,b\n"), AB, 1 / 60, T0),
    "hours between dots": Export(
        rows("{t:%F};{t:%H.%M.%S};{a};{b}", 3600, "Date;Time;a;b\n"), AB, 1 / 3600, T0
    ),
    "lines that end in a semicolon": Export(rows("{s},{a},{b};", head="time,a,b\n"), AB, 1),
    "a tester's cycles as records": Export(
        lines(lambda n: [{"elapsed": n % 15, "cycle_id": n // 15, "a": A[n]}]), {"a": A}, 1
    ),
    "groups above axes": Export(
        rows(
            "{n},{a},{b},{near},{b}",
            head="Points,,,,\n250,,,,\n,hip,,knee,\nFrame,X,Y,X,Y\n,mm,mm,mm,mm\n",
        ),
        XY,
        250,
    ),
    "groups beside the time": Export(
        rows(
            "{n}\t{s}\t{a}\t{b}\t{near}\t{b}", 0.01, "Frame#\tTime\thip\t\tknee\t\n\t\tX\tY\tX\tY\n"
        ),
        XY,
        100,
    ),
    "three full rows of names": Export(
        rows(
            "{n},{a},{b},{near},{b}",
            head="scorer,m,m,m,m\nparts,hip,hip,knee,knee\ncoords,X,Y,X,Y\n",
        ),
        XY,
    ),
    "pandas' two levels": Export(
        rows("{t:%F %T},{a},{b},{near},{b}", head=",hip,hip,knee,knee\n,X,Y,X,Y\ntime,,,,\n"),
        XY,
        1,
        T0,
    ),
    "a counter called timestamp": Export(
        rows("{n},{a},{b}", head="fs,128\ntimestamp,a,b\n"), AB, 128
    ),
    "ticks of another size": Export(
        rows("{k},{a},{b}", head="Update Rate: 50Hz\ntime,a,b\n", k=lambda n: 7 + 200 * n), AB, 50
    ),
    "milliseconds by the stated rate": Export(
        rows("{s:.1f},{a},{b}", 2.5, "# Sampling rate: 400\ntime,a,b\n"), AB, 400
    ),
    "a rate in JSON": Export(
        rows("{a},{b}", head='# {"sampling rate": 1000, "x": 1}\na,b\n'), AB, 1000
    ),
    "a bare frequency": Export(rows("{a}\t{b}", head="FREQUENCY\t120\na\tb\n"), AB, 120),
    "a rate that the clock denies": Export(
        rows("{s},{a},{b}", head="Rate,200\ntime (s),a,b\n"), AB, 1, note="states a rate of 200"
    ),
    "MATLAB dates, 20 a second": Export(
        rows("{d:.10f},{a},{b}", head="t,a,b\n", d=lambda n: DATENUM + n / 20 / 86400), AB, 20, T0
    ),
    "MATLAB dates with no name": Export(
        rows("{d:.10f},{a}", d=lambda n: DATENUM + n / 86400 * 7.5), {"log": A}, 1 / 7.5, T0
    ),
    "a mark in most rows": Export(
        rows(
            "{t:%Y %m %d %H %M} {a} {c} MM MM MM MM MM MM MM",
            60,
            "#YY MM DD hh mm a c d e f g h i j\n",
            c=lambda n: "MM" if n % 4 else B[n],
        ),
        {"a": A, "c": B[::4]},
        None,
        T0,
    ),
    "times in doubled quotes": Export(
        rows("{q}{t:%FT%TZ}{q},{a},{b}", head="time,a,b\n", q=lambda n: ["", '"""', '""'][n % 3]),
        AB,
        1,
        T0,
    ),
    "stamps in milliseconds": Export(rows("{u:.3f},{a},{b}", 1 / 52, "time,a,b\n"), AB, 52, T0),
    "a tester's cycles": Export(
        rows(
            "{k},{c},{e},{a},{b}",
            head="time (s),Cycle_No,stage,a,b\n",
            k=lambda n: n % 15,
            c=lambda n: n // 15,
            e=lambda n: n // 15,
        ),
        {"Cycle_No": [n // 15 for n in range(N)], "stage": [n // 15 for n in range(N)], **AB},
        1,
        note="restarts 9 times",
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "log.txt").write_text(text)
        return read_recordings(tmp_path / "log.txt", ReadOptions(**options))

    return read


def values_of(found):
    return {series.name: series.values.tolist() for series in found}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.filterwarnings("error")
def test_a_file_is_read_as_it_was_meant(read, name):
    file = FILES[name]
    found = read(file.text)
    assert values_of(found) == file.series
    assert file.rate is None or [each.rate for each in found] == [pytest.approx(file.rate)] * len(
        found
    )
    assert file.start is None or found[0].times[0] == file.start
    assert file.note in " ".join(found[0].notes)


@pytest.mark.parametrize(
    "form",
    [
        *(
            f"%Y{a}%m{a}%d{b}%H{c}%M{c}%S"
            for a, b, c in ("---", "___", "...", "--.", ": :", "-_-", "/ .")
        ),
        *(
            "%Y%m%d_%H%M%S",
            "%Y%m%d-%H%M%S",
            "%Y%m%d %H:%M:%S",
            "%Y-%m-%dT%H%M%SZ",
            "%F-%H-%M-%S-000",
        ),
        *(
            "%d-%m-%Y-%H-%M-%S",
            "%d.%m.%Y %H.%M.%S",
            "%d%b%Y:%H:%M:%S",
            "%F %Hh%Mm%Ss",
            "%d-%b-%y %H.%M.%S",
        ),
    ],
)
def test_any_marks_may_part_a_time(form):
    moment = datetime(2026, 3, 14, 12, 5, 9, tzinfo=UTC)
    assert to_moment(f"{moment:{form}}").seconds == moment.timestamp()


def test_minutes_after_a_dash_are_no_zone():
    assert to_moment("2026-03-14_12-05") == to_moment("2026-03-14 12:05")


@pytest.mark.parametrize("overlap", [12, 40, 100])
def test_no_row_with_a_time_of_its_own_is_dropped(read, overlap):
    times = np.cumsum(np.random.default_rng(overlap).choice([60, 60, 120], 2 * N))
    times[N:] -= times[N] - times[N - overlap] - 1
    text = "time,v\n" + "".join(f"{T0 + t},{v}\n" for t, v in zip(times, A + B, strict=True))
    (found,) = read(text)
    assert sorted(found.times - T0) == sorted(times)


def test_a_field_that_is_sometimes_text_is_not_called_left_out(read):
    found = read(lines(lambda n: [{"time": T0 + n, "a": A[n] if n else "n/a", "b": B[n]}]))
    assert found[0].notes == ("'a' has no sample where it is text, as 'n/a'",)


def test_one_bad_block_hides_no_sensor_of_a_topic():
    blocks = [
        {"sensor": "a", "time": T0 + n, "rate": 9 if n == 2 else 4, "values": A[:4]}
        for n in range(5)
    ]
    records = [(json.dumps(block), None, None) for block in blocks]
    found = inspect_records(records, RecordOptions(), ReadOptions())
    assert [(each["name"], each["samples"]) for each in found.series] == [("a", 16)]
    assert "1 of 5 records would be dead letters" in found.notes


@pytest.mark.parametrize(
    ("head", "options", "titles"),
    [
        ("when,a,b\nTime,x,y\n", {"header_row": 1}, ["a", "b"]),
        ("0,10,20\n", {"header_row": 1}, ["10", "20"]),
        ("{note\nwhen,a,b\n,V,A\n", {"header_row": 2}, ["a", "b"]),
        ("when,a,b\n0,1,2\n", {"header_row": 1, "data_line": 3}, ["a", "b"]),
        ("Made,by,hand\n", {"header_row": 0}, ["0", "1"]),
        ('"open\n5,1,2\nwhen,a,b\n', {"skip_rows": 2}, ["a", "b"]),
        ("1;2\n" * 3000 + "when,a,b\n", {"skip_rows": 3000}, ["a", "b"]),
        ("1;2\n" * 3000 + "when,a,b\n", {"header_row": 3001}, ["a", "b"]),
    ],
    ids=range(8),
)
def test_options_overrule_the_search_for_a_header(read, head, options, titles):
    found = read(rows("{u:.0f},{a},{b}", head=head), **options)
    assert [each.name.removeprefix("log/") for each in found] == titles
    assert list(values_of(found).values()) == [A, B]


def test_lines_above_records_can_be_skipped(read):
    text = "Logger 7\n" + lines(lambda n: [{"time": T0 + n, "a": A[n]}])
    assert values_of(read(text, skip_rows=1)) == {"a": A}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"header_row": 2}, "line 2 is empty"),
        ({"skip_rows": 900}, "no numbers below line 900"),
        ({"skip_rows": 3, "header_row": 3}, "must rise"),
    ],
)
def test_lines_that_cannot_be_meant_are_refused(read, options, cause):
    with pytest.raises(MotifletError, match=cause):
        read(rows("{a},{b}", head="a,b\n\n"), **options)


@pytest.mark.parametrize(("rate", "digits"), [(256, 3), (833, 3), (2048, 3), (104, 2), (12.8, 0)])
def test_rounded_stamps_give_the_true_rate(read, rate, digits):
    text = "".join(f"{T0 + n / rate:.{digits}f},{A[n % N]}\n" for n in range(5000))
    assert read("time,a\n" + text)[0].rate == pytest.approx(rate, rel=1e-3)


def test_rows_for_events_leave_the_rate_alone(read):
    times = np.sort([*range(0, 30_000, 30), *range(3001, 30_000, 930)])
    assert read("time,a\n" + "".join(f"{T0 + t},1\n" for t in times))[0].rate == pytest.approx(
        1 / 30
    )
