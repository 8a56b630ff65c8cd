"""From a config to the pairs, through the planned jobs."""

import json
import pkgutil
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pydantic import validate_call

from latentseal.bench.config import Config
from latentseal.bench.plan import preparation
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.layout import Layout
from latentseal.bench.results.references import resolved
from latentseal.errors import LatentSealError
from latentseal.miniatures.data import MiniCocoCaptions, MiniPhotos
from tests.caption_files import FORMS, write_captions

LAYOUT = Layout("results/own")


@pytest.fixture(scope="module")
def six_photos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("photos")
    MiniPhotos(count=6, side=32).build(folder, folder)
    for number, path in enumerate(sorted(folder.iterdir())):
        path.rename(folder / f"img{number}.jpg")
    return folder


@pytest.fixture
def plan(tmp_path, monkeypatch, tokenizer, six_photos):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(six_photos, "photos")

    def make(corpus, limit=None, **changes):
        given = {
            "tokenizer": str(tokenizer),
            "covers": {"test": {"sources": ["photos"], "min_side": 32, "limit": limit}},
            "corpora": {"own": corpus},
            "methods": ["latentseal-lite"],
        }
        preparation.refuse_training_on_tests(own := Experiment("own", Config.model_validate(given | changes)))
        return {
            "covers/test.parquet": preparation.list_covers(own, "test"),
            "corpora/own": preparation.split(own, "own"),
            "pairs/own.parquet": preparation.pair(own, "own"),
        }

    return make


@pytest.fixture
def run(plan):
    def pairs_and_notes(*arguments, **changes):
        for out, job in plan(*arguments, **changes).items():
            function = validate_call(pkgutil.resolve_name(f"latentseal.bench.{job.function}"))
            function(**resolved(LAYOUT, job.arguments), out=LAYOUT.file(out))
        notes = json.loads(Path("results/own/pairs/own.notes.json").read_text())
        return pd.read_parquet("results/own/pairs/own.parquet"), "\n".join(notes)

    return pairs_and_notes


def write_rows(name, rows):
    table = pd.DataFrame(rows, columns=["file", "caption"])
    table.to_csv(name, index=False) if name.endswith("csv") else table.to_json(
        name, orient="records", lines=True
    )
    return {"source": name, "paired": True, "test_only": True}


def given(pairs):
    return sorted(zip(pairs["cover"], pairs["message"], strict=True))


@pytest.mark.parametrize("file", ["rows.csv", "rows.jsonl"])
def test_every_given_pair_is_kept_and_agrees_with_the_covers(run, file):
    rows = [(f"img{number % 6}.jpg", f"dog {number % 50}") for number in range(100)]
    pairs, notes = run(write_rows(file, rows))
    assert given(pairs) == sorted(rows)
    assert "own-C is left out: there is no training text" in notes
    covers = pd.read_parquet("results/own/covers/test.parquet").iloc[pairs["cover_number"]]
    for column in ("cover", "path", "sha256"):
        assert pairs[column].tolist() == covers[column].tolist()
    assert (pairs["fold"] == "report").tolist() == (pairs["cover_number"] % 2 == 1).tolist()
    assert pairs["cover"].head(6).is_unique
    assert pairs["sample"].is_unique


def test_rows_without_a_cover_are_named_by_their_cause(run):
    for folder, number in (("a", 0), ("b", 1)):
        Path("photos", folder).mkdir()
        Path(f"photos/img{number}.jpg").rename(f"photos/{folder}/twin.jpg")
    shutil.copy("photos/img2.jpg", "photos/copy.jpg")
    Path("photos/broken.jpg").write_text("no photo")
    names = ["gone.jpg", "twin.jpg", "broken.jpg", "a/twin.jpg", "IMG2.JPG", "copy.jpg"]
    pairs, notes = run(write_rows("rows.csv", [(name, name[:2]) for name in names]))
    assert sorted(pairs["message"]) == ["IM", "a/", "co"]
    assert pairs["cover"].nunique() == 2
    for name, cause in [("gone", "no photo"), ("twin", "several photos"), ("broken", "no cover")]:
        assert any(f"'{name}.jpg'" in line and cause in line for line in notes.splitlines())
    assert "4 of 6 covers have no test message" in notes
    with pytest.raises(LatentSealError, match=r"no pair.*several photos"):
        run(write_rows("rows.csv", [("twin.jpg", "which?")]), limit=1)


def test_cocos_captions_find_their_photos_by_file_name_and_not_by_id(run):
    MiniCocoCaptions(val_photos=6).build(Path("coco"), Path())
    content = json.loads(Path("coco/captions_val2017.json").read_text())
    files = {}
    for number, image in enumerate(content["images"]):
        image["file_name"] = files[image["id"]] = f"img{5 - number}.jpg"
    Path("coco/captions_val2017.json").write_text(json.dumps(content))
    rows = {(files[row["image_id"]], row["caption"]) for row in content["annotations"]}

    whole = {"source": "coco/captions_val2017.json", "paired": True, "test_only": True, "max_tokens": 200}
    assert set(given(run(whole)[0])) == rows
    pairs, _ = run({"source": "coco", "paired": True, "max_tokens": 200, "hard_fraction": 1})
    assert set(given(pairs)) < rows
    assert pairs.groupby("corpus")["cover"].nunique().to_dict() == {"own": 4, "own-C": 4}


def test_a_whole_corpus_says_what_a_limit_takes_from_it(run):
    Path("texts.txt").write_text("\n".join(["dog"] * 70 + ["the dog passes a tree " * 20]))
    corpus = {"source": "texts.txt", "test_only": True}
    pairs, notes = run(corpus)
    assert len(pairs) == 71
    assert "1 of 71 test messages are cut to 30 tokens" in notes
    pairs, notes = run(corpus, pairs=5)
    assert len(pairs) == 5
    assert "only 5 of its 71" in notes


def test_a_hard_split_of_too_few_messages_is_left_out_with_a_warning(run, caplog):
    Path("texts.txt").write_text("\n".join(f"the dog {number} passes a tree" for number in range(200)))
    pairs, notes = run({"source": "texts.txt"})
    assert set(pairs["corpus"]) == {"own"}
    assert "own-C is left out: it has 2 of the 10" in notes
    assert notes in caplog.text
    pairs, notes = run({"source": "texts.txt", "hard_fraction": 0.25})
    assert (set(pairs["corpus"]), notes) == ({"own", "own-C"}, "")


def test_a_column_of_photos_is_never_guessed(run):
    Path("rows.csv").write_text("image_id,caption\nimg1,Ann\n")
    corpus = {"source": "rows.csv", "test_only": True}
    with pytest.raises(LatentSealError, match="photo_column"):
        run(corpus | {"paired": True})
    assert given(run(corpus | {"photo_column": "image_id"})[0]) == [("img1.jpg", "Ann")]


def test_training_on_a_test_set_is_refused_before_any_job(plan):
    corpus = write_rows("rows.csv", [("img1.jpg", "Ann")])
    recipe = "latentseal.autoencoder.lite.recipe:LiteAutoencoderRecipe"
    models = {"lite-{corpus}": {"recipe": recipe, "settings": {"corpora": ["corpus:{corpus}"]}}}
    plan(corpus, models=models)
    with pytest.raises(LatentSealError, match=r"lite-own: the corpus 'own' is `test_only`"):
        plan(
            corpus, models=models, methods={"latentseal-lite": {"codec": {"weights": "model:lite-{corpus}"}}}
        )


CAPTIONS = {f"img{photo}.jpg": [f"dog {photo}", f"a tree, dog {photo}"] for photo in range(6)}
ROWS = sorted((name, text) for name, texts in CAPTIONS.items() for text in texts)


@pytest.mark.parametrize("form", FORMS)
def test_a_caption_file_gives_its_captions_and_with_paired_their_photos(run, form):
    corpus = {"source": str(write_captions(form, CAPTIONS)), "test_only": True}
    assert sorted(run(corpus)[0]["message"]) == sorted(text for _, text in ROWS)
    assert given(run(corpus | {"paired": True})[0]) == ROWS


@pytest.mark.parametrize("form", ["Flickr8k.token.txt", "captions.txt", "karpathy.json", "photos"])
def test_the_captions_of_one_photo_stay_in_one_split(run, form):
    run({"source": str(write_captions(form, CAPTIONS)), "test_fraction": 0.5})
    for split, photos in {"test": 3, "validation": 1, "train": 2}.items():
        texts = pd.read_parquet(f"results/own/corpora/own/{split}.parquet")["text"]
        assert texts.str[-1].value_counts().tolist() == [2] * photos


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "parquet"])
def test_packed_photos_are_refused_with_the_advice_to_unpack_them(run, kind):
    Path("packed").mkdir()
    if kind == "parquet":
        images = [{"bytes": path.read_bytes(), "path": path.name} for path in Path("photos").iterdir()]
        pd.DataFrame({"image": images}).to_parquet(file := "packed/all.parquet")
    else:
        file = shutil.make_archive("packed/all", kind, "photos")
        with pytest.raises(LatentSealError, match="unpack it"):
            run({"source": file})
    for source in (file, "packed"):
        with pytest.raises(LatentSealError, match=r"all\..*unpack it"):
            run(write_rows("rows.csv", ROWS), covers={"test": {"sources": [source]}})
