import io
import json
from pathlib import Path

import pytest

from latentseal.errors import LatentSealError, LatentSealWarning
from latentseal.messages import read_texts
from latentseal.messages.pairing import texts_for_photos
from tests.caption_files import FORMS, write_captions

CAPTIONS = {
    "1002_ab2.jpg": ["A dog, wet and brown, runs .", "A dog runs"],
    "1003_cd4.jpg": ['" Stop " is on the sign .', "A café; closed"],
    "p10.JPG": ["A red bus"],
}
FIRSTS = {name: texts[:1] for name, texts in CAPTIONS.items()}
PHOTOS = [Path("photos", name) for name in CAPTIONS]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("form", FORMS)
def test_the_captions_come_alone(form):
    assert read_texts(write_captions(form, CAPTIONS)) == [
        text for texts in CAPTIONS.values() for text in texts
    ]


@pytest.mark.filterwarnings("ignore::latentseal.errors.LatentSealWarning")
@pytest.mark.parametrize("form", FORMS)
def test_each_photo_is_given_its_own_caption(form):
    path, expected = write_captions(form, FIRSTS), {photo: FIRSTS[photo.name][0] for photo in PHOTOS}
    assert texts_for_photos(path, PHOTOS[::-1], Path("photos")) == expected
    assert texts_for_photos(path, PHOTOS[1:2], None) == {PHOTOS[1]: expected[PHOTOS[1]]}


def test_flickrs_lines_may_come_through_a_pipe():
    stream = io.BytesIO(write_captions("results.token", FIRSTS).read_bytes())
    with pytest.warns(LatentSealWarning, match="not used"):
        assert [*texts_for_photos(Path("-"), PHOTOS[1:2], None, stream=stream).values()] == FIRSTS[
            PHOTOS[1].name
        ]


@pytest.mark.parametrize("form", ["Flickr8k.token.txt", "karpathy.json"])
def test_one_of_a_photos_captions_is_not_chosen_in_silence(form):
    path = write_captions(form, CAPTIONS)
    with pytest.raises(LatentSealError, match=r"1002_ab2\.jpg is named more than once"):
        texts_for_photos(path, PHOTOS, Path("photos"))
    with pytest.raises(LatentSealError, match=r"holds (2 captions|5 messages)"):
        texts_for_photos(path, PHOTOS, Path("photos"), in_order=True)


@pytest.mark.parametrize(
    "lines",
    [
        ["A dog, wet and brown", "One\ttwo", "A cat, dry; grey | old", '"Stop, thief'],
        ["Image, text, and sound", "One, two, three", "Four, five, six"],
        ["Photos, messages", "A dog", "A cat"],
        ["text", "A dog", "A cat"],
        ["I saved it as cat.jpg, then left", "She sent me dog.png, twice"],
        ["cat.jpg, as I called it", "A dog, wet", "A cat, dry"],
        ["cat.jpg, as I called it"],
        ["cat.jpg is the best", "dog.jpg is not"],
        ["1\tA dog", "2\tA cat"],
        ["example.com#top has it", "example.org#end has not"],
    ],
)
def test_ordinary_lines_stay_whole(lines):
    (path := Path("notes.txt")).write_text("\n".join(lines))
    assert read_texts(path) == lines
    assert texts_for_photos(path, PHOTOS[:1], None) == {PHOTOS[0]: "\n".join(lines)}
    with pytest.raises(LatentSealError, match="no columns"):
        read_texts(path, "text")


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("image_id\tcaption\n17\tA dog\n18\tA cat\n", None),
        ("Captions\n\na.jpg#0\tA dog\nb.jpg#0\tA cat\n", None),
        ("image_name| comment_number| comment\na.jpg| 0| A dog\nb.jpg| 0| A cat\n", "comment"),
        ("Our export\nMarch\nimage,caption\na.jpg,A dog\nb.jpg,A cat\n", None),
        ("a.jpg#0\tA dog\t\nb.jpg#0\tA cat\t\n", None),
        ("a.jpg,0,A dog\nb.jpg,0,A cat\n", "3"),
    ],
)
def test_a_text_file_may_be_a_table(content, column):
    Path("a.txt").write_text(content)
    assert read_texts("a.txt", column) == ["A dog", "A cat"]
    if column:
        with pytest.raises(LatentSealError, match="name the column"):
            read_texts("a.txt")


def test_a_list_of_tokens_is_not_taken_for_captions():
    Path("a.json").write_text(json.dumps([{"sentence": ["A", "dog", "runs", "."]}]))
    with pytest.raises(LatentSealError, match="record 1: found a list of single words"):
        read_texts("a.json")


def test_a_folder_says_what_it_lacks(caplog):
    folder = write_captions("photos", FIRSTS)
    (folder / "README.txt").write_text("No caption")
    (folder / "p10.txt").rename(folder / "p10.JPG.TXT")
    assert read_texts(folder) == [text for (text,) in FIRSTS.values()]
    assert "README.txt" in caplog.text
    (folder / "1003_cd4.txt").unlink()
    with pytest.raises(LatentSealError, match=r"no 1003_cd4\.txt beside"):
        texts_for_photos(folder, PHOTOS, folder)
    (folder / "p10.txt").write_text("Another")
    with pytest.raises(LatentSealError, match="could each be the caption"):
        read_texts(folder)
    Path("empty").mkdir()
    with pytest.raises(LatentSealError, match=r"p1\.txt beside p1\.jpg"):
        read_texts("empty")
