"""What the docs point to exists: pages, headings, files and functions."""

import re

import pytest

from tests.support.docs import PAGES, prose
from tests.support.paths import ROOT

CODE_GUIDE = "docs/guides/order-through-the-code.md"
PACKAGE = ROOT / "matcher/fairbook"
SOURCE_FOLDERS = ("benchmarks", "contracts", "docs", "examples", "matcher", "scripts", "tests", "web", ".ci")


def relative_links(page):
    text = prose(page)
    targets = re.findall(r"\]\(([^)\s]+)\)", text) + re.findall(r"^\[[^]]+\]: (\S+)", text, re.MULTILINE)
    return [target for target in targets if "://" not in target]


def anchors(page):
    """GitHub's anchor for each heading."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    name, _, anchor = link.partition("#")
    target = (ROOT / page).parent / name if name else ROOT / page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES)
def test_every_link_resolves(page):
    assert [link for link in relative_links(page) if not resolves(page, link)] == []


@pytest.mark.parametrize("page", PAGES)
def test_every_path_in_backticks_exists(page):
    """A path starts at the repository's root, and a bare folder name may be the package's."""
    words = [word for span in re.findall(r"`([^`]+)`", prose(page)) for word in span.split()]
    paths = [word for word in words if "/" in word and word.split("/")[0] in SOURCE_FOLDERS]
    folders = [word for word in words if re.fullmatch(r"\w+/", word) and word not in paths]

    assert [path for path in paths if not (ROOT / path).exists()] == []
    assert [folder for folder in folders if not (PACKAGE / folder).is_dir()] == []


def test_the_readme_links_every_page():
    assert set(PAGES) - set(relative_links("README.md")) == {"README.md"}


def test_the_architecture_names_every_folder_of_the_package():
    folders = {f"`{path.parent.name}/`" for path in PACKAGE.glob("*/__init__.py")}
    assert folders <= set(re.findall(r"`\w+/`", prose("docs/architecture.md")))


def test_each_name_in_the_code_guide_links_to_the_file_that_defines_it():
    text = prose(CODE_GUIDE)
    linked = re.findall(r"\[`(\w+)`\]\(([^)]+)\)", text)
    assert linked
    assert [name for name, _ in linked] == re.findall(r"`([^`]+)`", text)

    for name, link in linked:
        source = ((ROOT / CODE_GUIDE).parent / link).read_text()
        assert re.search(rf"\b(def|class|contract|library|function|event|type) {name}\b", source), (
            f"{link} has no {name}"
        )


def test_the_headings_that_the_package_cites_exist():
    sources = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    cited = re.findall(r'"([^"\n]+)" in (docs/[\w/-]+\.md)', sources)
    assert cited

    for heading, page in cited:
        assert f"# {heading}\n" in prose(page)
