"""Prints results as Markdown tables, and remembers whether every budget was met."""

from collections.abc import Sequence


class Report:
    def __init__(self) -> None:
        self.misses = 0

    def table(self, title: str, *columns: str) -> None:
        print(f"\n## {title}\n")
        self.row(*columns)
        print("|" + "---|" * len(columns))

    def row(self, *cells: object) -> None:
        shown: Sequence[str] = [f"{cell:,}" if isinstance(cell, int) else str(cell or "") for cell in cells]
        print(f"| {' | '.join(shown)} |", flush=True)

    def verdict(self, met: bool) -> str:
        self.misses += not met
        return "met" if met else "MISSED"
