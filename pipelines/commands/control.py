"""`motiflet control`: sends a command to the streams that read a control topic."""

from argparse import ArgumentParser, Namespace

from motiflet_transforms.errors import MotifletError, UsageError
from motiflet_transforms.units import to_seconds

from ..cli import flag_type
from ..console import terminal
from .kafka_options import URL, add_kafka_options, topic_at


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("topic", metavar=URL, help="the topic that `watch --control` reads")
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    parser.set_defaults(motif=None, also=False, name=None, seconds=None, duration=None, words=[])
    motif = "a motif's id, the start of that, or its name"

    def action(name: str, summary: str) -> ArgumentParser:
        each = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        each.add_argument("sensor", metavar="SENSOR")
        each.add_argument("--id", help="sending the same id again does nothing (a new one)")
        add_kafka_options(each, registry=False)
        return each

    accept = action("accept", "take the sensor's present condition as normal")
    accept.add_argument("--motif", metavar="ID", help=f"{motif} (all)")
    accept.add_argument("--also", action="store_true", help="keep the old normal beside the new")
    name = action("name", "give a motif a name, which its events then carry")
    name.add_argument("words", nargs="+", metavar="[MOTIF] NAME", help="an empty NAME removes it")
    name.add_argument("--motif", metavar="ID", help=f"{motif} (the sensor's only one)")
    mute = action("mute", "mark the sensor's events as muted")
    span = flag_type(to_seconds)
    mute.add_argument(
        "duration", nargs="?", type=span, metavar="T", help="such as 2h (until unmute)"
    )
    mute.add_argument("--for", dest="seconds", type=span, metavar="T", help="the same")
    action("unmute", "end a mute")


def run(args: Namespace, beam_args: list[str]) -> int:
    from motiflet_transforms.formats.commands import command_from_json, command_to_json, new_id
    from motiflet_transforms.kafka.commands import send_command
    from motiflet_transforms.tracking.commands import Command

    *motifs, name = args.words or [None]
    if len(motifs := [*motifs, *filter(None, [args.motif])]) > 1:
        raise UsageError("give one motif and one name: put a name of several words in quotes")
    motif, seconds = next(iter(motifs), None), args.duration or args.seconds
    command = Command(
        args.id or new_id(), args.sensor, args.action, motif, args.also, name, seconds
    )
    try:
        command_from_json(command_to_json(command))
    except MotifletError as error:
        raise UsageError(str(error)) from None
    send_command(topic_at(args.topic, args), command)
    print(terminal.safe(command.id))
    terminal.note("Sent. The stream answers with an event that has this command_id.")
    return 0
