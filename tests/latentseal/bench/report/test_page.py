"""The report's first screen, and what keeps the page small."""

import base64
import io
import json
import re

import numpy as np
import pytest
from PIL import Image

from latentseal.bench.catalog import find_section
from latentseal.bench.report.redraw import redraw
from tests.latentseal.bench.drawing.conftest import make_samples, write_run

METHODS = [f"method{number}" for number in range(14)]
SUITES = {"paper": ["identity", *(f"jpeg_{quality}" for quality in range(40, 50))]}


def pictures(html):
    found = re.findall(r'src="data:image/webp;base64,([^"]*)"', html)
    return [np.asarray(Image.open(io.BytesIO(base64.b64decode(each)))) for each in found]


@pytest.mark.usefixtures("without_figures")
def test_the_report_opens_on_the_leaders_photo_and_leaves_long_tables_to_their_files(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "latentseal.bench.report.redraw.CATALOG", [*map(find_section, ["comparison", "fidelity"])]
    )
    rows = make_samples(METHODS, suites=SUITES, covers=4, pairs=4)
    rows = rows.assign(exact=rows["method"] == "method5", psnr=np.where(rows["method"] == "method5", 37, 42))
    results = write_run(tmp_path / "run", rows)
    photos = np.random.default_rng(0).integers(256, size=(3, 200, 300, 3), dtype=np.uint8)
    for method, marked in {"method0": photos[1], "method5": photos[2]}.items():
        (folder := results / "examples" / method).mkdir()
        Image.fromarray(photos[0]).save(folder / "cover.png")
        Image.fromarray(marked).save(folder / "marked.png")
        entry = {
            "title": "",
            "credit": "",
            "psnr": 42,
            "cover_file": "cover.png",
            "marked_file": "marked.png",
        }
        (folder / "closeups.json").write_text(json.dumps([entry]))

    assert not redraw(results, tmp_path / "out")
    first, rest = (tmp_path / "out/report.html").read_text("utf-8").split('<h2 id="paper">')
    assert np.array_equal(pictures(first), photos[[0, 2]])
    assert re.search(r"method5</td>.*<td>37\.00</td>", first)
    assert re.search('class="finding".*method5 recovers 100.0%.*no more for the other 10', first)
    assert np.array_equal(pictures(rest.partition('id="closeups"')[2])[:3], photos[:, 10:170, 22:278])
    assert re.search(r"Further tables \(\d+\) are in <code>tables/wilcoxon.md", rest)
