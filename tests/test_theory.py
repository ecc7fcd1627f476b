import re
from pathlib import Path

from graverfold import theory

ROOT = Path(__file__).parent.parent


def test_every_name_is_documented():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert [name for name in theory.__all__ if not re.search(rf"\b{name}\b", manual)] == []


def test_the_map_of_the_paper_names_files_that_exist():
    names = re.findall(r"`([\w/]+\.p(?:y|xi))`", (ROOT / "docs" / "paper.md").read_text())
    paths = [
        ROOT / ("tests" if name.startswith("test_") else "graverfold") / name for name in names
    ]
    assert paths and [path for path in paths if not path.exists()] == []
