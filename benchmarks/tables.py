"""Writes each benchmark's section of a page in docs/."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
DATA = Path(os.environ.get("MOTIFLET_DATA", ROOT.parent / "shared" / "data"))


def _ticks() -> tuple[int, int]:
    """How long the cores have worked, and how long they have waited for a hypervisor."""
    stat = Path("/proc/stat")
    ticks = list(map(int, stat.read_text().split()[1:9])) if stat.exists() else [0] * 8
    return sum(ticks[:3]), ticks[7]


_TICKS_AT_START = _ticks()


def publish(page: str, name: str, markdown: str) -> None:
    """Replace the text between `<!-- name -->` and `<!-- /name -->`, or append it."""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    section = f"{opening}\n{markdown.strip()}\n{closing}"
    path = DOCS / f"{page}.md"
    text = path.read_text(encoding="utf-8")
    before, found, rest = text.partition(opening)
    after = rest.partition(closing)[2] if found else "\n"
    path.write_text(f"{before.rstrip()}\n\n{section}{after}", encoding="utf-8")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine() -> str:
    """The hardware, for a table's method. Call it last: it tells how busy the host was."""
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    model = re.search(r"model name\s*: (.*)", text)
    vectors = " with AVX-512" if "avx512f" in text else " with AVX2" if "avx2" in text else ""
    name = model[1] if model else platform.machine()
    working, stolen = (now - then for now, then in zip(_ticks(), _TICKS_AT_START, strict=True))
    lost = f" ({stolen / (working + stolen):.0%} of their time lost to the host)" if stolen else ""
    return f"{os.cpu_count()} cores of {name}{vectors}{lost}, Python {platform.python_version()}"
