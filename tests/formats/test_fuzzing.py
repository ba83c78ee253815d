"""A seeded fuzzer of the parsers that we wrote. It may meet refusals, but only clear ones.

MOTIFLET_FUZZ multiplies the number of cases, and MOTIFLET_SEED gives other ones.
"""

import json
import os
import random
import re
import zlib
from pathlib import Path

import pytest

from motiflet_transforms import MotifTracker
from motiflet_transforms.errors import MotifletError
from motiflet_transforms.formats.options import ReadOptions, RecordOptions
from motiflet_transforms.formats.parsing.dates import to_moment
from motiflet_transforms.formats.recordings import read_recordings
from motiflet_transforms.formats.records import RecordAudit, decode_records
from motiflet_transforms.kafka.registry.client import Schema
from motiflet_transforms.kafka.registry.framing import FramedReader, frame
from tests.formats.exports import EXPORTS
from tests.formats.test_ordinary_files import FILES
from tests.formats.test_specifications import lvm
from tests.kafka_client.test_sources import AVRO, BODY, PROTOBUF, SAMPLE
from tests.pipelines.test_state import SAVED, restore

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning")]

SCALE, SEED = float(os.environ.get("MOTIFLET_FUZZ", 1)), os.environ.get("MOTIFLET_SEED", "0")
TOKENS = [
    *(
        b"",
        b" ",
        b",",
        b";",
        b"\t",
        b"\n",
        b"\n\n",
        b'"',
        b"#",
        b"-",
        b":",
        b".",
        b"/",
        b"=",
        b"\\",
    ),
    *(b"0", b"-1", b"1e308", b"-1e308", b"1e-320", b"1e999", b"9" * 30, b"nan", b"inf", b"MM"),
    *(b"null", b"true", b"[]", b"{}", b"[[", b"time", b"value", b"\0", b"\xff", "²٣é".encode()),
    *(b"0000-00-00", b"9999-12-31T23:59:60+99:99", b"0001-01-01T00:00:00+14:00", b"24:00"),
]
VALUES = [
    None,
    True,
    0,
    -1,
    1.5,
    1e308,
    10**30,
    "",
    "a",
    "2026-02-30",
    [],
    [[]],
    [1, None],
    {},
    [{}],
]
SHARED_OPTIONS = [
    *[{}] * 6,
    *({"channels": True}, {"time_column": "none"}, {"time_zone": "Europe/Berlin"}),
    *({"columns": ("0",)}, {"time_unit": "excel"}, {"date_order": "mdy"}, {"valid_range": (0, 9)}),
]
FILE_OPTIONS = [
    *SHARED_OPTIONS,
    *({"header_row": 2}, {"skip_rows": 1}, {"data_line": 3}, {"cycle_column": "1"}, {"rate": 5}),
    *({"series_in": "rows"}, {"separator": " "}, {"decimal": ","}, {"time_column": "1"}),
]


def damaged(data, rng):
    """Some words replaced, a line moved or lost, some bytes changed, or the end cut off."""
    for _ in range(rng.choice([1, 1, 2, 4])):
        kind = rng.random()
        parts = re.split(rb"([\w.]+)" if kind < 0.6 else rb"(\n)" if kind < 0.8 else b"", data)
        at = min(rng.randrange(len(parts)), rng.randrange(rng.choice([40, len(parts)])))
        if kind < 0.1:
            parts = [rng.choice(TOKENS) if part == parts[at] else part for part in parts]
        elif kind < 0.6:
            parts[at] = rng.choice(TOKENS)
        elif kind < 0.8:
            parts[at : at + rng.choice([0, 2, 50])] = [rng.choice(parts), b"\n"]
        else:
            parts[at : at + 1 if kind < 0.95 else None] = [rng.randbytes(rng.choice([0, 1, 4]))]
        data = b"".join(parts)
    return data


def reshaped(value, rng):
    """JSON with one part of another type."""
    if not value or not isinstance(value, dict | list) or rng.random() < 0.15:
        return rng.choice(VALUES)
    value = value.copy()
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    value[key] = reshaped(value[key], rng)
    return value


def fuzz(count, attempt):
    """Runs `attempt(rng)`. Some cases must be read and some refused, or the damage is useless."""
    faults, refused, count = {}, 0, int(count * SCALE)
    for case in range(count):
        try:
            attempt(random.Random(f"{SEED}/{case}"))
        except Exception as error:
            refused += 1
            # A reader calls a file damaged when something unforeseen goes wrong in it.
            fault = error.__cause__ if "damaged or cut short (" in str(error) else None
            fault = fault if isinstance(error, MotifletError) else error
            if fault is not None or "\n" in str(error):
                frame = (fault or error).__traceback__
                while (
                    frame.tb_next
                    and "site-packages" not in frame.tb_next.tb_frame.f_code.co_filename
                ):
                    frame = frame.tb_next
                place = f"{Path(frame.tb_frame.f_code.co_filename).name}:{frame.tb_lineno}"
                faults.setdefault(place, f"case {case}: {fault or error!r:.150}")
    assert not faults, "\n".join(f"{place} {fault}" for place, fault in faults.items())
    assert 0 < refused < count


TEXTS = [each.text.encode()[:3000] for each in (*EXPORTS.values(), *FILES.values())]
TEXTS += [each.text.encode() for each in EXPORTS.values() if each.text.count("\n") < 2]
TEXTS += [
    lvm("One", "12:00:00\t12:00:01", "0.5\t1", [f"{n / 2}\t{n}\t1" for n in range(20)]).encode()
] * 4
RECORDS = [
    *(text.partition(b"\n")[0] for text in TEXTS if text[:1] in b"{[" and len(text) != 3000),
    *(text.partition(b"\n")[0] for text in TEXTS if text.startswith(b"{") and b"\n" in text),
    b'{"sensor": "a", "rate": 2, "values": [[1, 2], [3, 4]], "channels": ["x", "y"]}',
    b'[{"bn": "a", "bt": 1772366400, "bu": "W", "v": 1, "s": 2}, {"u": "V", "t": -1, "vb": true}]',
    b'{"op": "u", "ts_ms": 1772366400000, "after": {"level": {"scale": 2, "value": "EjQ="}}}',
    b'press,line=a\\ b force=1.5,count=2i,note="x y" 1772366400000000000',
]


def test_files_of_tables_and_records(tmp_path):
    def attempt(rng):
        (tmp_path / "log.txt").write_bytes(damaged(rng.choice(TEXTS), rng))
        read_recordings(tmp_path / "log.txt", ReadOptions(**rng.choice(FILE_OPTIONS)))

    fuzz(1200, attempt)


def test_dates():
    spellings = [
        *(b"2026-03-14T12:00:00.5+01:00", b"14/03/26 1:02:03 PM", b"2026-03-14-12-00-00-123"),
        *(b"Sat Mar 14 12:00:00 CET 2026", b"20260314_120000", b"/Date(1773489600000+0100)/"),
        *(b"3 days 01:02:03", b"01/02/2026 12:00 Europe/Berlin", "2026年3月14日 下午1:02".encode()),
    ]

    def attempt(rng):
        text = damaged(rng.choice(spellings), rng).decode(errors="replace")
        moment = to_moment(text, rng.choice([None, "dmy", "mdy", "ymd"]))
        assert moment is None or isinstance(moment.seconds, int | float)

    fuzz(20_000, attempt)


def test_records():
    def attempt(rng):
        record = rng.choice(RECORDS)
        if record.endswith((b"}", b"]")) and rng.random() < 0.5:
            changed = json.dumps(reshaped(json.loads(record), rng)).encode()
        else:
            changed = damaged(record, rng)
        batch = [(changed, rng.choice([None, b"k"]), 1772366400000), (record, b"k", None)]
        options, audit = RecordOptions(**rng.choice(SHARED_OPTIONS)), RecordAudit(lambda note: None)
        _, refused = decode_records(batch * rng.choice([1, 4]), options, audit)
        audit.advise(options)
        if refused:
            raise MotifletError(refused[0][1])

    fuzz(4000, attempt)


def test_framing():
    class Registry:
        def schema(self, schema_id, subject):
            if schema_id not in schemas:
                raise MotifletError("it has no such schema")
            return schemas[schema_id]

    source = f'syntax = "proto3"; message M {{ {BODY} map<string, M> more = 4; message N {{}} }}'
    schemas = {1: Schema("AVRO", json.dumps(SAMPLE), {}), 2: Schema("PROTOBUF", source, {})}
    frames, reader = [frame(1, AVRO), frame(2, b"\0" + PROTOBUF)], FramedReader(Registry())

    def attempt(rng):
        key, value = reader.read(*(damaged(rng.choice(frames), rng) for _ in range(2)))
        decode_records([(value, key, None)])

    fuzz(10_000, attempt)


def test_saved_states_with_a_right_checksum(tmp_path):
    states = [path.read_bytes()[:-4] for path in sorted(SAVED.glob("*.state"))]

    def attempt(rng):
        state = rng.choice(states)
        size = int.from_bytes(state[10:18], "little")
        header = state[18 : 18 + size]
        header = (
            damaged(header, rng)
            if rng.random() < 0.3
            else json.dumps(reshaped(json.loads(header), rng)).encode()
        )
        state = state[:10] + len(header).to_bytes(8, "little") + header + state[18 + size :]
        (tmp_path / "state").write_bytes(state + zlib.crc32(state).to_bytes(4, "little"))
        restore(tmp_path / "state")

    fuzz(400, attempt)


def test_saved_trackers_with_a_right_checksum():
    saved = [path.read_bytes() for path in sorted((SAVED.parents[1] / "tracking").glob("*.bin"))]
    saved += [MotifTracker.from_bytes(state).to_bytes() for state in saved]

    def attempt(rng):
        state = rng.choice(saved)
        end = 10 + int.from_bytes(state[6:10], "little")
        document = json.dumps(reshaped(json.loads(state[10:end]), rng)).encode()
        state = state[:6] + len(document).to_bytes(4, "little") + document + state[end:-4]
        MotifTracker.from_bytes(state + zlib.crc32(state).to_bytes(4, "little"))

    fuzz(600, attempt)
