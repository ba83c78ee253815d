import json
import math
from dataclasses import replace

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motiflet_transforms import Command, Cycle, MotifletError
from motiflet_transforms.formats.commands import command_from_json, command_to_json
from motiflet_transforms.formats.cycle_rows import cycle_from_json, cycle_schema, cycle_to_json
from motiflet_transforms.kafka.registry.avro import parser_for
from motiflet_transforms.kafka.registry.avro_results import avro_schema, to_avro
from motiflet_transforms.kafka.registry.client import Schema

# A row of version 1, as a consumer may have stored it.
STORED = (
    '{"schema":1,"id":"ab","sensor":"fridge","motif_id":"cd","number":7,"start":10,"stop":70,'
    '"start_time":"2026-03-01T12:00:00Z","stop_time":"2026-03-01T12:01:00.500Z","duration":60.5,'
    '"pause":null,"minimum":0.0,"maximum":90.0,"mean":30.0,"area":1815.0,"misfit":0.1,"odd":false,'
    f'"outline":"{"ff" * 16}{"00" * 32}"}}'
)
ONE = cycle_from_json(STORED)
TWO = replace(
    ONE,
    channels=["minimum_a", "é\n"],
    outline=ONE.outline * 2,
    misfit=math.nan,
    **dict.fromkeys(("minimum", "maximum", "mean", "area"), (1.0, math.nan)),
)


def test_a_stored_row_reads_and_writes_the_same():
    assert (ONE.number, ONE.area, ONE.shape()[0][15:17]) == (7, (1815.0,), [90.0, 0.0])
    assert cycle_to_json(ONE) == STORED


@pytest.mark.parametrize("cycle", [ONE, TWO])
def test_a_row_is_flat_fits_the_schema_and_survives_json_and_avro(cycle):
    text = cycle_to_json(cycle)
    row = json.loads(text, parse_constant=pytest.fail)
    jsonschema.validate(row, cycle_schema())
    assert not any(isinstance(value, list | dict) for value in row.values())
    parse = parser_for(Schema("AVRO", json.dumps(avro_schema(Cycle)), {}))
    for copy in (text, json.dumps(parse(to_avro(cycle, Cycle))), json.dumps(row | {"new": 1})):
        assert cycle_to_json(cycle_from_json(copy)) == text


@given(st.sampled_from(sorted(json.loads(STORED))), st.binary(max_size=30))
def test_other_records_are_no_rows(name, data):
    for text in (data, json.dumps(json.loads(STORED) | {name: [[]]})):
        with pytest.raises(MotifletError):
            cycle_from_json(text)


@pytest.mark.parametrize(
    "command",
    [
        Command("1", "pump", "accept", "ab", also=True),
        Command("2", "é\n", "name", "ab", name="<b>"),
        Command("3", "pump", "mute", seconds=1.5),
        Command("4", "pump", "unmute"),
    ],
)
def test_commands_read_back(command):
    assert command_from_json(command_to_json(command)) == command


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"id": None}, "has no id"),
        ({"action": "stop"}, "one of accept"),
        ({"action": ["mute"]}, "one of accept"),
        ({"secnds": 5}, "takes no 'secnds'"),
        ({"seconds": -1}, "must be a number"),
        ({"seconds": math.nan}, "must be a number"),
        ({"action": "name", "name": "x" * 201}, "up to 200"),
        ({"action": "accept", "also": "no"}, "true or false"),
        ({"sensor": 7}, "must be text"),
        ({"sensor": "x" * 20_000}, "bytes"),
        ({"schema": 2}, "upgrade"),
    ],
)
def test_a_wrong_command_is_refused_with_its_cause(fields, words):
    with pytest.raises(MotifletError, match=words):
        command_from_json(json.dumps({"id": "1", "sensor": "pump", "action": "mute"} | fields))
