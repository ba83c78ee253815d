"""What `find_discords` returns."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from ...results import Span, format_table
from ...units import plural

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Discord:
    """A stretch that is unlike the rest of its series, or unlike a normal one.

    Attributes:
        start: Its first sample.
        stop: The sample after its last.
        score: How odd it is: above 1 if it is significant, and 0 if normal stretches are as odd.
        significant: False for a candidate, which is within the series' usual variety.
        reason: What is odd about it: "higher", "lower", "shape", "wider", "flatter", "rougher" or
            "smoother".
        description: The reason in words, with the channel if there are several.
        channel: The one in which it is oddest, from 0. None if there is only one.
        channel_name: That channel's name, if it has one.
        nearest: The (start, stop) of the most alike stretch, in `normal` if that was given.
    """

    start: int
    stop: int
    score: float
    significant: bool
    reason: str
    description: str
    channel: int | None = None
    channel_name: str | None = None
    nearest: Span | None = None

    def __post_init__(self) -> None:
        if self.nearest is not None:
            object.__setattr__(self, "nearest", tuple(self.nearest))


class Discords(list[Discord]):
    """A list of discords, oddest first."""

    def __init__(self, discords: Iterable[Discord] = ()) -> None:
        super().__init__(discords)

    def __getitem__(self, which: Any) -> Any:
        found = super().__getitem__(which)
        return Discords(found) if isinstance(which, slice) else found

    def to_arrow(self) -> "pa.Table":
        """A table with a row for each discord."""
        import pyarrow as pa

        whole, text = pa.int64(), pa.string()
        types = whole, whole, pa.float64(), pa.bool_(), text, text, whole, text, pa.list_(whole)
        schema = pa.schema(zip(Discord.__dataclass_fields__, types, strict=True))
        return pa.Table.from_pylist([asdict(each) for each in self], schema)

    def __repr__(self) -> str:
        rows = [
            (
                *map(str, (rank, each.start, each.stop)),
                f"{each.score:.3g}",
                each.description + ("" if each.significant else " (candidate)"),
            )
            for rank, each in enumerate(self)
        ]
        count = sum(each.significant for each in self)
        title = {0: "No odd stretch", 1: "1 odd stretch"}.get(count, f"{count} odd stretches")
        if count < len(self):
            title += f"; {plural(len(self) - count, 'candidate')} within the usual variety"
        return format_table(title, ("", "start", "stop", "score", "what is odd"), rows)
