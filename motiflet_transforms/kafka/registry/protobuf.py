"""Protobuf data as plain fields."""

import base64
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from google.protobuf import descriptor_pool, json_format, message_factory
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet
from google.protobuf.message import DecodeError
from google.protobuf.unknown_fields import UnknownFieldSet

from ...errors import MotifletError
from ...formats.parsing.numerals import Hex, scaled_decimal
from .client import RegistryError, Schema

_IMPORT = re.compile(r"""\bimport\s+(?:public\s+|weak\s+)?["']([^"']+)["']\s*;""")
_GOOGLES = re.compile(r"google/(protobuf|type)/\w+\.proto")
# protoc refuses the option that marks a map's entries, so an unused one carries the mark through.
_MAP_ENTRY = re.compile(r"\boption\s+map_entry\s*=\s*true\s*;")
_MARK = "no_standard_descriptor_accessor"
_EXTRA = "install motiflet-transforms[protobuf]"

# Confluent's registry knows these files itself, so no schema refers to them.
_CONFLUENTS = {
    "confluent/meta.proto": """
        syntax = "proto3"; package confluent; import "google/protobuf/descriptor.proto";
        message Rule { string name = 1; string doc = 2; string expr = 3; string sql = 4; }
        message Meta {
          string doc = 1; map<string, string> params = 2; repeated string tags = 3;
          repeated Rule rules = 4;
        }
        extend google.protobuf.FileOptions { Meta file_meta = 1088; }
        extend google.protobuf.MessageOptions { Meta message_meta = 1088; }
        extend google.protobuf.FieldOptions { Meta field_meta = 1088; }
        extend google.protobuf.EnumOptions { Meta enum_meta = 1088; }
        extend google.protobuf.EnumValueOptions { Meta enum_value_meta = 1088; }""",
    "confluent/type/decimal.proto": """
        syntax = "proto3"; package confluent.type;
        message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }""",
    "confluent/type/variant.proto": """
        syntax = "proto3"; package confluent.type;
        message Variant { bytes metadata = 1; bytes value = 2; }""",
}


def parser_for(schema: Schema) -> Callable[[bytes], Any]:
    files: dict[str, FileDescriptorProto] = {}
    root = _load("record's schema.proto", schema.text, schema.references, files)
    pool = descriptor_pool.DescriptorPool()
    for file in files.values():
        pool.Add(file)
    classes: dict[tuple[int, ...], list[Any]] = {}
    # Java does not count the entries of a `map<>` among nested messages, and other clients do.
    ways = (False, True) if re.search(r"\bmap\s*<", schema.text) else (True, False)

    def parse(data: bytes) -> Any:
        path, start = _message_path(data)
        if path not in classes:
            meant = dict.fromkeys(filter(None, (_message_name(root, path, way) for way in ways)))
            if not meant:
                raise MotifletError(f"it has no message at the index {list(path)}")
            found = map(pool.FindMessageTypeByName, meant)
            classes[path] = list(map(message_factory.GetMessageClass, found))
        for kind in classes[path] if len(classes[path]) > 1 else ():
            with suppress(DecodeError):
                if not len(UnknownFieldSet(message := kind.FromString(data[start:]))):
                    return _plain(message)
        return _plain(classes[path][0].FromString(data[start:]))

    return parse


def _load(
    name: str, text: str, texts: dict[str, str], files: dict[str, FileDescriptorProto]
) -> FileDescriptorProto:
    """Adds a file to `files`, after its imports. A registry gives source or a descriptor."""
    file = None
    with suppress(ValueError, DecodeError):
        file = FileDescriptorProto.FromString(base64.b64decode(text, validate=True))
    for used in _IMPORT.findall(text) if file is None else file.dependency:
        # An import that nobody has may stand in a comment. If not, loading fails further on.
        if used not in files and (source := texts.get(used) or _built_in(used)):
            _load(used, source, {k: v for k, v in texts.items() if k != used}, files)
    files[name] = file = _compile(text, files) if file is None else file
    file.name = name
    return file


def _built_in(name: str) -> str | None:
    if not _GOOGLES.fullmatch(name):
        return _CONFLUENTS.get(name)
    try:
        module = import_module(name.removesuffix(".proto").replace("/", ".") + "_pb2")
    except ImportError:
        if find_spec("google.type") is None:
            raise RegistryError(f"it imports {name}: {_EXTRA}") from None
        return None
    return base64.b64encode(module.DESCRIPTOR.serialized_pb).decode()


def _compile(source: str, imports: dict[str, FileDescriptorProto]) -> FileDescriptorProto:
    if find_spec("grpc_tools") is None:
        raise RegistryError(f"it is Protobuf source, which needs protoc: {_EXTRA}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "_.proto").write_text(
            _MAP_ENTRY.sub(f"option {_MARK} = true;", source), encoding="utf-8"
        )
        (folder / "in").write_bytes(FileDescriptorSet(file=imports.values()).SerializeToString())
        protoc = [sys.executable, "-m", "grpc_tools.protoc", "-I.", "--descriptor_set_in=in"]
        done = subprocess.run(
            [*protoc, "-oout", "_.proto"], cwd=folder, capture_output=True, text=True
        )
        if done.returncode < 0:
            raise RegistryError(f"protoc was ended by signal {-done.returncode}")
        if done.returncode:
            raise MotifletError(" ".join(done.stderr.split()))
        file = FileDescriptorSet.FromString((folder / "out").read_bytes()).file[0]
    messages = list(file.message_type) if _MAP_ENTRY.search(source) else []
    for message in messages:
        messages += message.nested_type
        if getattr(message.options, _MARK):
            message.options.map_entry = True
    return file


def _message_path(data: bytes) -> tuple[tuple[int, ...], int]:
    """Which message of the file this is, by its index at each level, and where its data starts."""
    numbers = _zigzag_varints(data)
    count, end = next(numbers)
    path = []
    for _ in range(count):
        index, end = next(numbers)
        path.append(index)
    return tuple(path) or (0,), end


def _zigzag_varints(data: bytes) -> Iterator[tuple[int, int]]:
    number = shift = 0
    for end, byte in enumerate(data[:200], 1):
        number, shift = number | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            yield (number >> 1) ^ -(number & 1), end
            number = shift = 0
    raise MotifletError("it does not say which message it is")


def _message_name(file: FileDescriptorProto, path: tuple[int, ...], counts_entries: bool) -> str:
    """Empty if there is no such message."""
    names, messages = [file.package], list(file.message_type)
    for index in path:
        messages = [each for each in messages if counts_entries or not each.options.map_entry]
        if not 0 <= index < len(messages) or messages[index].options.map_entry:
            return ""
        names.append(messages[index].name)
        messages = list(messages[index].nested_type)
    return ".".join(filter(None, names))


def _plain(message: Any) -> Any:
    kind = message.DESCRIPTOR.full_name
    if kind == "google.protobuf.Duration":
        return message.seconds + message.nanos / 1e9
    if kind.endswith("Decimal") and isinstance(getattr(message, "value", None), bytes):
        return scaled_decimal(message.value, message.scale)
    if message.DESCRIPTOR.file.name == "google/protobuf/wrappers.proto":
        return _value(message.DESCRIPTOR.fields[0], message.value)
    if kind.startswith("google.protobuf.") and kind != "google.protobuf.Any":
        return json_format.MessageToDict(message)  # A Timestamp becomes ISO 8601.
    found = {}
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if field.has_presence:
            if message.HasField(field.name):
                found[field.name] = _value(field, value)
        elif value or _means_zero(message, field.name, value):
            found[field.name] = _values(field, value)
    return found


def _means_zero(message: Any, name: str, value: Any) -> bool:
    """Protobuf sends a zero as it does a field left out. No rate is 0, and a block has no value."""
    is_unused = name == "rate" or (name == "value" and getattr(message, "values", None))
    return isinstance(value, int | float) and not is_unused


def _values(field: Any, value: Any) -> Any:
    if field.message_type and field.message_type.GetOptions().map_entry:
        entry = field.message_type.fields_by_name["value"]
        return {str(key): _value(entry, value[key]) for key in sorted(value)}
    if isinstance(value, str | bytes | int | float):
        return _value(field, value)
    if field.type in (field.TYPE_DOUBLE, field.TYPE_FLOAT):
        return list(value)
    return [_value(field, each) for each in value]


def _value(field: Any, value: Any) -> Any:
    if field.message_type:
        return _plain(value)
    if field.enum_type:
        known = field.enum_type.values_by_number.get(value)
        return known.name if known else str(value)
    return Hex(value.hex()) if isinstance(value, bytes) else value
