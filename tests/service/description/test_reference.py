from pathlib import Path

from service.description.reference import reference_pages

FOLDER = Path(__file__).parents[3] / "docs" / "reference"


def test_the_committed_pages_are_current():
    committed = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.md")}
    pages = reference_pages()
    stale = sorted(name for name in {*pages, *committed} if pages.get(name) != committed.get(name))
    assert not stale, "Run: python -m service.description.reference docs/reference"


def test_a_row_has_the_fields_unit_limits_and_default():
    page = reference_pages()["pressure-design.md"]
    assert "| `length_m` | number | m | > 0, ≤ 10,000,000 | required |" in page
    assert "| `sizing` | text |  | `split`, `single`, `continuous` | `split` |" in page
    assert "### `load_cases[].nodes[]`\n\nAs `nodes[]`." in page
