"""What an operator tells a sensor's tracker."""

from dataclasses import dataclass

ACTIONS = ("accept", "name", "mute", "unmute")


@dataclass(frozen=True)
class Command:
    """An operator's answer to an alarm. It acts once, however often it is delivered.

    Attributes:
        id: Unique among the sensor's commands. The event that confirms it repeats it.
        sensor: Whose tracker it is for.
        action: "accept", "name", "mute" or "unmute".
        motif_id: The motif to name or to accept. By default, "accept" takes all.
        also: For "accept": keep the old normal beside the new one.
        name: For "name".
        seconds: For "mute": how long. By default, until "unmute".
    """

    id: str
    sensor: str
    action: str
    motif_id: str | None = None
    also: bool = False
    name: str | None = None
    seconds: float | None = None
