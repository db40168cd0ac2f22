"""Puts measured tables into a docs page, between the comments that name them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def report(page: str, name: str, text: str, write: bool) -> None:
    print(f"\n{name}\n{text}", flush=True)
    if write:
        path = DOCS / page
        place = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
        new, found = place.subn(
            lambda match: f"{match[1]}{text}\n{match[2]}", path.read_text(encoding="utf-8")
        )
        if found != 1:
            raise SystemExit(f"{path} has no place for {name}.")
        path.write_text(new, encoding="utf-8", newline="\n")
