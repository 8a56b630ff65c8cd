import itertools
import json
import math

import pyarrow.parquet as pq
import pytest

from latentseal import assets
from latentseal.bench.data import corpora
from latentseal.bench.data.settings import CorpusSettings
from latentseal.errors import LatentSealError
from latentseal.miniatures.data import MiniCocoCaptions, MiniPixmoCap, MiniWikitext

SPLITS = ("train", "validation", "test")


@pytest.fixture
def split(tmp_path, tokenizer):
    numbers = itertools.count()

    def run(source, seed=0, **settings):
        out = tmp_path / f"corpus{next(numbers)}"
        corpora.split_corpus(CorpusSettings(source=str(source), **settings), tokenizer, 30, seed, out)
        tables = {name: pq.read_table(out / f"{name}.parquet").to_pydict() for name in (*SPLITS, "hard")}
        return tables, json.loads((out / "stats.json").read_text())

    return run


@pytest.fixture
def built(tmp_path):
    def build(recipe):
        recipe.build(tmp_path / "source", tmp_path)
        return tmp_path / "source"

    return build


@pytest.mark.parametrize("sampling", ["truncate", "pack"])
@pytest.mark.parametrize(
    ("recipe", "layout"),
    [(MiniCocoCaptions(), "coco-captions"), (MiniPixmoCap(), "pixmo-cap"), (MiniWikitext(), "wikitext")],
)
def test_splits_share_no_text_or_document(split, built, token_ids, recipe, layout, sampling):
    tables, stats = split(built(recipe), sampling=sampling)
    assert stats["format"] == layout
    for first, second in itertools.combinations(SPLITS, 2):
        for column in ("text", "document"):
            assert set(tables[first][column]).isdisjoint(tables[second][column])
    for name, table in tables.items():
        assert table["tokens"] == [len(token_ids(text)) for text in table["text"]]
        assert 0 < max(table["tokens"]) <= 30
        assert stats["splits"][name]["tokens"] == sum(table["tokens"])


def test_the_seed_alone_decides(split, built):
    source = built(MiniPixmoCap())
    assert split(source) == split(source)
    assert set(split(source)[0]["test"]["document"]) != set(split(source, seed=1)[0]["test"]["document"])


def test_fractions_count_documents_and_caps_keep_the_first_rows(split, built):
    source = built(MiniPixmoCap(documents=100))
    options = {"sampling": "pack", "validation_fraction": 0.01, "test_fraction": 0.09}
    tables, _ = split(source, **options)
    assert [len(set(tables[name]["document"])) for name in SPLITS] == [90, 1, 9]
    assert len(set(tables["test"]["document"][:20])) > 5
    assert split(source, max_test=20, **options)[0]["test"]["text"] == tables["test"]["text"][:20]


def test_coco_trains_on_train2017_and_divides_val2017(split, built):
    source = built(MiniCocoCaptions(train_photos=60, val_photos=40))
    tables, _ = split(source)
    assert set(map(int, tables["train"]["document"])) == set(range(1, 61))
    assert [len(set(tables[name]["document"])) for name in ("validation", "test")] == [16, 24]
    tables, _ = split(source / "captions_val2017.json")
    assert [len(set(tables[name]["document"])) for name in SPLITS] == [30, 2, 8]


def test_wikitext_keeps_its_splits_and_drops_headings(split, tmp_path):
    for name in ("train", "valid", "test"):
        lines = ["", f" = {name} = ", "", f" A <unk> {name} . ", " = = Part = = ", " Said in all . "]
        (tmp_path / f"wiki.{name}.tokens").write_text("\n".join(lines))
    tables, stats = split(tmp_path)
    assert sorted(tables["test"]["text"]) == ["A <unk> test .", "Said in all ."]
    assert (tables["train"]["text"], tables["train"]["document"]) == (["A <unk> train ."], ["train"])
    assert stats["repeats_dropped"] == {"train": 1, "validation": 1, "test": 0}
    (tmp_path / "wiki.valid.tokens").unlink()
    with pytest.raises(LatentSealError, match="validation file is missing"):
        split(tmp_path)


def test_texts_that_differ_only_after_the_cut_do_not_leak(split, tmp_path):
    lines = [f"{number % 20} {'the dog ' * 30}{number}" for number in range(40)]
    (tmp_path / "own.txt").write_text("\n".join(lines))
    tables, _ = split(tmp_path / "own.txt")
    texts = [text for name in SPLITS for text in tables[name]["text"]]
    assert len(texts) == len(set(texts)) == 20


def test_a_document_column_keeps_rows_together(split, tmp_path):
    (tmp_path / "own.csv").write_text("body,book\n" + "".join(f"line {n},{n % 10}\n" for n in range(50)))
    tables, _ = split(tmp_path / "own.csv", column="body", document_column="book")
    assert [len(tables[name]["text"]) for name in SPLITS] == [35, 5, 10]


def test_overlap_and_novelty_match_sets_of_tuples(split, built, token_ids, monkeypatch):
    monkeypatch.setattr(corpora, "_ROWS_PER_BATCH", 100)
    tables, stats = split(built(MiniPixmoCap()), sampling="pack")

    def grams(texts, n):
        return [tuple(ids[at : at + n]) for ids in map(token_ids, texts) for at in range(len(ids) - n + 1)]

    for n in (1, 2, 3, 4):
        train, test = set(grams(tables["train"]["text"], n)), grams(tables["test"]["text"], n)
        assert stats["overlap"][str(n)] == pytest.approx(sum(gram in train for gram in test) / len(test))
        assert stats["distinct_overlap"][str(n)] == pytest.approx(len(train & set(test)) / len(set(test)))
    novelty = {
        text: sum(gram not in train for gram in own) / len(own)
        for text in tables["test"]["text"]
        if (own := grams([text], 4))
    }
    hardest = sorted(novelty.values())[-math.ceil(len(novelty) / 20) :]
    assert sorted(novelty[text] for text in tables["hard"]["text"]) == hardest


def test_messages_without_a_4_gram_are_never_hard(split, tmp_path):
    (tmp_path / "short.txt").write_text("\n".join(map(str, range(100))))
    tables, stats = split(tmp_path / "short.txt")
    assert (tables["hard"]["text"], stats["overlap"]["4"]) == ([], None)


def test_too_small_a_corpus_is_refused(split, tmp_path):
    (tmp_path / "two.txt").write_text("one\ntwo\n")
    with pytest.raises(LatentSealError, match=r"two\.txt: too few"):
        split(tmp_path / "two.txt")


def test_wikipedia_leaves_64_hard_messages(split):
    tables, _ = split(assets.locate("wikipedia-openings"))
    assert len(tables["hard"]["text"]) >= 64


@pytest.mark.parametrize(
    ("name", "layout", "sampling", "test_documents"),
    [
        pytest.param("coco-captions", "coco-captions", "truncate", 3000, marks=pytest.mark.full),
        ("wikitext-103", "wikitext", "truncate", 60),
        ("dense-captions", "dense-captions", "pack", 122),
    ],
)
@pytest.mark.slow
def test_real_samples(split, test_data, name, layout, sampling, test_documents):
    _, stats = split(assets.locate(name, data=test_data), sampling=sampling)
    assert (stats["format"], stats["splits"]["test"]["documents"]) == (layout, test_documents)
