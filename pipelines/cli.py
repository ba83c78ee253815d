"""The `motiflet` command. Only the chosen command's module is imported, so that help is quick."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NoReturn

from motiflet_transforms import __version__
from motiflet_transforms.errors import MotifletError, UsageError

from .console import terminal

COMMANDS = {
    "demo": "stream simulated sensors through the pipeline, and see a fault emerge",
    "cycles": "count and time the cycles in recordings, and mark the odd ones",
    "watch": "raise motif events from a Kafka topic, a file or standard input",
    "analyze": "find the motifs of whole recordings",
    "inspect": "show how a file, a folder or a topic would be read",
    "replay": "send a recording to a Kafka topic",
    "events": "print the motif events in a Kafka topic",
    "serve": "serve the live page, from the events and cycles in topics or files",
    "control": "tell a running stream to accept a condition, name a motif or mute a sensor",
}
TAKE_BEAM_OPTIONS = {"watch", "analyze"}

FAILED = 1
MISUSED = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(MISUSED, f"{self.prog}: {terminal.safe(message)} (see {self.prog} --help)\n")


def flag_type(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """A `type` for argparse, which would replace the message of a plain ValueError."""

    def checked(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return checked


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit status."""
    terminal.set_up()
    # Beam otherwise asks the network whether this is a Google Cloud machine.
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not any("dataflow" in argument.lower() or "gs://" in argument for argument in arguments):
        os.environ.setdefault("NO_GCE_CHECK", "true")
    try:
        status = _run(arguments)
        sys.stdout.flush()
        return status
    except MotifletError as error:
        return _fail(str(error), MISUSED if isinstance(error, UsageError) else FAILED)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        return _fail("out of memory: use smaller sizes, or fewer series at once")


def _run(arguments: list[str]) -> int:
    parser = _parser(chosen=arguments[0] if arguments else None)
    args, beam_args = parser.parse_known_args(arguments)
    if beam_args and args.command not in TAKE_BEAM_OPTIONS:
        parser.error(f"unrecognized arguments: {' '.join(beam_args)}")
    if args.command is None:
        parser.print_help()
        return MISUSED
    return _module(args.command).run(args, beam_args)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="motiflet",
        description="Find patterns that repeat in sensor data, live and in archives.",
        epilog="Start with `motiflet demo`. Each command has its own --help.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"motiflet {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="Other options, such as --runner, go to Beam."
            if name in TAKE_BEAM_OPTIONS
            else None,
            allow_abbrev=False,
        )
        if name == chosen:
            _module(name).add_arguments(command)
            options = (action for action in command._actions if action.option_strings)
            terminal.flags = {a.dest.removeprefix("kafka_"): a.option_strings[-1] for a in options}
    return parser


def _module(command: str) -> Any:
    return import_module(f".commands.{command}", __package__)


def _fail(message: str, status: int = FAILED) -> int:
    terminal.note(f"motiflet: {message}")
    return status


if __name__ == "__main__":
    sys.exit(main())
