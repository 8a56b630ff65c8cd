import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from latentseal.bench.config import Config
from latentseal.bench.plan.experiment import Experiment
from latentseal.errors import LatentSealError

RECORD = {"photo": "a", "caption": "word " * 200}


@pytest.mark.parametrize("rows", [2, 3000])
@pytest.mark.parametrize("suffix", ["csv", "jsonl", "json", "parquet"])
def test_a_mistyped_column_stops_the_run(tmp_path, suffix, rows):
    path = tmp_path / f"corpus.{suffix}"
    # A large file ends badly, which only a reader of the whole would see.
    ending = '"' if rows > 2 else ""
    if suffix == "parquet":
        pq.write_table(pa.Table.from_pylist([RECORD] * rows), path)
    elif suffix == "csv":
        path.write_text("photo;caption\n" + f"a;{RECORD['caption']}\n" * rows + ending, "utf-16")
    else:
        lines = f"{json.dumps(RECORD)}\n" * rows
        path.write_text((lines if suffix == "jsonl" else json.dumps({"data": [RECORD] * rows})) + ending)

    def load(**columns):
        return Experiment("mine", Config(corpora={"c": {"source": str(path), **columns}}))

    with pytest.raises(LatentSealError, match=r"corpora\.c\.column: .*Did you mean 'caption'"):
        load(column="captoin")
    with pytest.raises(LatentSealError, match=r"corpora\.c\.document_column: .*Did you mean 'photo'"):
        load(document_column="photos")
    assert load(column="Caption", document_column="photo").evaluated == ["c"]


def test_a_large_file_may_be_sampled_inside_a_character_but_an_old_code_page_stops_the_run(tmp_path):
    path = tmp_path / "corpus.csv"
    config = Config(corpora={"c": {"source": str(path), "column": "caption"}})
    content = "caption\n" + f"{'é' * 200}\n" * 6000
    for padding in ("", " "):
        path.write_text(padding + content, "utf-8")
        assert Experiment("mine", config).evaluated == ["c"]
    path.write_text(content, "cp1252")
    with pytest.raises(LatentSealError, match=r"line 2: .*old code page"):
        Experiment("mine", config)


def test_a_small_file_is_checked_to_its_last_row(tmp_path):
    (path := tmp_path / "corpus.csv").write_text("id,caption\n1,A dog\n2,A cat, dry\n")
    with pytest.raises(LatentSealError, match="line 3: 3 fields"):
        Experiment("mine", Config(corpora={"c": {"source": str(path), "column": "caption"}}))
