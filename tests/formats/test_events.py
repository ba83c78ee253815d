import json
import math
from dataclasses import fields, replace

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motiflet_transforms import MotifEvent, MotifletError, Occurrence
from motiflet_transforms.formats.dead_letters import DeadLetter, dead_letter_to_json
from motiflet_transforms.formats.events import event_from_json, event_schema, event_to_json
from tests.machines import run, told
from tests.streams import blocks, signal, tracked


@pytest.fixture(scope="module")
def events():
    x = [*signal(0, 2000), *signal(1, 4000), *signal(0, 2000)]
    both = blocks({"clocked": x}) + blocks({"bare": x}, clock=False)
    worn = run((110, {}), (20, {"dent": 1, "duration": 1.1}), (25, {}))[0]
    found = tracked(both, matches=True) + told(worn)
    bare = replace(found[0], motif_id="", length=0, k=0, occurrences=(), shape=())
    stretch = {"nearest": Occurrence(5, None, 9), "baseline_shape": [1.5], "channels": ["a", "b"]}
    answers = ("accepted", "named", "muted", "unmuted", "refused")
    answer = {"command_id": "c", "reason": "why", "name": "lift", "until": found[0].time}
    return [
        *found,
        *(replace(bare, type=kind, reason="why", **stretch) for kind in ("odd", "unwatched")),
        replace(bare, type="watched"),
        *(replace(bare, type=kind, muted=True, **answer) for kind in answers),
    ]


def test_an_event_of_the_first_release_gains_no_field(events):
    assert list(json.loads(event_to_json(events[0]))) == event_schema()["required"]


def test_every_type_of_event_fits_the_schema_and_reads_back(events):
    schema = event_schema()
    assert {event.type for event in events} == set(schema["properties"]["type"]["enum"])
    assert list(schema["properties"]) == [f.name for f in fields(MotifEvent)]
    validator = jsonschema.Draft202012Validator(schema)
    for event in events:
        validator.validate(json.loads(event_to_json(event)))
        assert event_from_json(event_to_json(event)) == event


def test_any_event_is_one_line_of_strict_json(events):
    odd = replace(events[0], sensor="\n\x1b\ud800é", score=math.inf, shape=[math.nan])
    text = event_to_json(odd)
    assert text.isascii()
    assert text.isprintable()
    document = json.loads(text, parse_constant=pytest.fail)
    jsonschema.validate(document, event_schema())
    assert document["sensor"] == odd.sensor


def test_unknown_fields_are_ignored_but_a_newer_schema_is_refused(events):
    document = json.loads(event_to_json(events[0]))
    assert event_from_json(json.dumps(document | {"new": 1})) == events[0]
    with pytest.raises(MotifletError, match="upgrade"):
        event_from_json(json.dumps(document | {"schema": 2}))


@given(st.sampled_from([field.name for field in fields(MotifEvent)]), st.binary(max_size=30))
def test_other_records_are_refused_cleanly(events, name, data):
    document = json.loads(event_to_json(events[0]))
    for text in (data, json.dumps(document | {name: [[]]})):
        with pytest.raises(MotifletError):
            event_from_json(text)


def test_a_dead_letter_keeps_any_bytes_and_fits_a_kafka_record():
    document = json.loads(dead_letter_to_json(DeadLetter("why", key=b"k", value=b"\xff\x00")))
    assert (document["key"], document["value_base64"], document["truncated"]) == (
        "k",
        "/wA=",
        False,
    )
    huge = dead_letter_to_json(DeadLetter("x" * 10**7, key=bytes(10**7), value=bytes(10**7)))
    assert len(huge) < 10**6
    assert json.loads(huge)["truncated"]
