import io
import json

import pytest
from rich.console import Console

from latentseal.bench.report.console import print_table


@pytest.mark.parametrize("width", [60, 80, 120, 250])
def test_a_wide_table_breaks_no_name_and_no_interval(tmp_path, width):
    cells = [[f"9{number}.0", f"[8{number}.5, 100.0] n=35", False] for number in range(7)]
    sheet = ["Exact", ["Method", *["paper suite (23)"] * 7], [[["llmzip-ecc-lite", "", False], *cells]], [0]]
    (tmp_path / "exhibits").mkdir()
    table = {"name": "headline", "caption": "", "sheets": [sheet]}
    (tmp_path / "exhibits/comparison.json").write_text(json.dumps({"tables": [table]}))
    console = Console(file=io.StringIO(), force_terminal=True, color_system=None, width=width, height=50)
    print_table(tmp_path, "headline", console)
    shown = console.file.getvalue()
    assert all(f"[8{number}.5,100.0] n=35" in shown for number in range(7))
    assert shown.count("llmzip-ecc-lite") == shown.count("Method") > 0
    assert max(map(len, shown.splitlines())) <= width
