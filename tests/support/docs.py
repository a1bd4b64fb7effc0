"""Reads the README and the pages under docs/."""

import re

from tests.support.paths import ROOT

PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in (ROOT / "docs").rglob("*.md"))]

_CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def prose(page):
    """The page without its code blocks."""
    return _CODE_BLOCK.sub("", (ROOT / page).read_text())


def code_blocks(page):
    """The language and the text of each code block, in order."""
    return _CODE_BLOCK.findall((ROOT / page).read_text())
