import re
from pathlib import Path

from latentseal.bench.catalog import section_of
from latentseal.bench.paper.items import ITEMS
from latentseal.bench.report.photos import PHOTO_FIGURES

ROOT = Path(__file__).parents[4]


def test_the_numbers_have_no_gap_and_come_in_order():
    for kind, last in (("table", 14), ("figure", 10)):
        assert [name for name in ITEMS if name.startswith(kind)] == [f"{kind}{n + 1}" for n in range(last)]


def test_each_item_names_a_target_with_its_study_or_a_page_that_exists():
    for item in ITEMS.values():
        if section := section_of(item.file):
            assert re.findall(r"the study (\w+)", item.needs) == [*filter(None, [section.study])], item
        elif item.file:
            assert item.file.removeprefix("figures/") in PHOTO_FIGURES
        assert all((ROOT / page).is_file() for page in re.findall(r"\w+/\w+\.(?:md|yaml)", item.needs))


def test_the_manual_lists_every_item_in_order_with_its_file():
    rows = re.findall(
        r"(?m)^\| `((?:table|figure)\d+)` \|[^|]+\|([^|]+)\|", (ROOT / "docs/paper.md").read_text()
    )
    assert [name for name, _ in rows] == list(ITEMS)
    assert all(f"`{ITEMS[name].file}`" in file for name, file in rows if ITEMS[name].file)
