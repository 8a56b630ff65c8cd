import os
import re
from pathlib import Path

import pandas as pd
import pytest

from latentseal.bench.evaluation.protocol import Protocol
from latentseal.bench.studies.context import Context
from latentseal.bench.studies.counts import Counts
from latentseal.bench.studies.counts.measurement import measure

ROOT = Path(__file__).parents[4]
PUBLISHED = ROOT / "results/reference/claims/tables"


def rows_of(folder):
    rows = measure(Counts(backbone=None, wikitext=str(folder)), Context(protocol=Protocol(seed=0, psnr=42)))
    return rows[["value", "official"]].to_numpy().tolist()


def test_blank_rows_count_and_other_files_are_not_taken_for_wikitext(tmp_path):
    sizes = {"train-00000-of-00002": 2, "train-00001-of-00002": 3, "validation-00000-of-00001": 1}
    for name, size in (sizes | {"test-00000-of-00001": 4}).items():
        pd.DataFrame({"text": ["", " = Title = \n", " Words . \n"] * size}).to_parquet(
            tmp_path / f"{name}.parquet"
        )
    assert rows_of(tmp_path) == [[15, False], [3, False], [12, False]]


def test_the_official_splits_have_the_sizes_on_their_data_card():
    folder = Path(os.environ.get("LATENTSEAL_TEST_DATA", "none"), "wikitext-103")
    if not folder.is_dir():
        pytest.skip("LATENTSEAL_TEST_DATA has no WikiText")
    (train, is_official), *others = rows_of(folder)
    assert others == [[3760, True], [4358, True]] and is_official == (train == 1_801_350)


def test_the_published_parameter_counts_are_those_of_the_layers_in_the_paper():
    counts = pd.read_csv(PUBLISHED / "counts.csv").set_index("quantity")["value"]
    width, inner, vocabulary = 256, 2048, 50_368
    attention, feed_forward, norms = 4 * width * (width + 1), 2 * width * inner + inner + width, 6 * width
    tied = vocabulary * width + 10 * (2 * attention + feed_forward + norms)
    assert counts["decoder, as in the appendix"] == tied
    assert counts["decoder, as released"] == tied + vocabulary * (width + 1)
    # ModernBERT-base has 149M parameters in 22 layers. A LoRA adds its rank times both sides of a matrix.
    added = 22 * 32 * (768 + 3 * 768) + 256 * (768 + 1)
    assert counts["encoder, as in the appendix"] - added == pytest.approx(149e6, abs=0.5e6)


def test_the_readme_gives_the_published_verdicts():
    verdicts = pd.read_csv(PUBLISHED / "scorecard.csv")["verdict"]
    words = (
        r"Of the scorecard's (\d+) values, (\d+) are reproduced, (\d+) are refuted and (\d+) are still open"
    )
    stated = re.search(words, (ROOT / "README.md").read_text("utf-8"))
    judged = [(verdicts == verdict).sum() for verdict in ("reproduced", "not reproduced")]
    assert [*map(int, stated.groups())] == [len(verdicts), *judged, len(verdicts) - sum(judged)]
