"""The manual's links lead somewhere, and so do the names of its pages in messages and comments."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FOLDERS = ("docs", "gismap", "layers", "sample_data", "tests", "benchmarks")
CODE_BLOCK = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)
RELATIVE_LINK = re.compile(r"\]\((?!\w+:)([^)\s]+)\)")
HEADING = re.compile(r"^#+ (.+)$", re.MULTILINE)
PAGE_NAME = re.compile(r"\bdocs/[\w/-]+\.md(?:#[\w-]+)?")


def files(*suffixes):
    found = [*ROOT.iterdir(), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))]
    return [path for path in found if path.suffix in suffixes]


def prose(page):
    return CODE_BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in HEADING.findall(prose(page))}


def links():
    """Each link's page, the file that it leads to, and its anchor."""
    for page in files(".md"):
        for link in RELATIVE_LINK.findall(prose(page)):
            name, _, anchor = link.partition("#")
            yield page, (page.parent / name).resolve() if name else page, anchor


def exists(target, anchor):
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [f"{page}: {target}#{anchor}" for page, target, anchor in links() if not exists(target, anchor)]
    assert not broken, "\n".join(broken)


def test_the_readme_links_to_every_page():
    linked = {target for page, target, _ in links() if page == ROOT / "README.md"}
    assert not set((ROOT / "docs").rglob("*.md")) - linked


def test_every_page_that_is_named_in_the_source_exists():
    broken = []
    for path in files(".py", ".toml", ".md"):
        for mention in PAGE_NAME.findall(path.read_text(encoding="utf-8")):
            name, _, anchor = mention.partition("#")
            if not exists(ROOT / name, anchor):
                broken.append(f"{path}: {mention}")
    assert not broken, "\n".join(broken)
