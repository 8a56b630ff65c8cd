import csv
import io
import json
import unicodedata
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentseal.errors import LatentSealError, LatentSealWarning
from latentseal.messages import SUFFIXES, read_texts
from latentseal.messages.pairing import texts_for_photos

TEXTS = {"img1.jpg": "Ann", "img2.jpg": "Bob", "img10.jpg": "Cy"}
LINES = "img1.jpg,Ann\nimg2.jpg,Bob\nimg10.jpg,Cy\n"
RECORDS = [{"shot": name, "caption": text} for name, text in TEXTS.items()]
FORMS = {
    **{f"{name}.csv": f"{name},caption\n{LINES}" for name in ("file", "File Name", "image", "Bild")},
    "stems.csv": "Export\n\nwhich,text\n\n" + LINES.replace(".jpg", ""),
    "spaced.csv": "file,text\n  \n,\n" + LINES,
    "bare.csv": LINES,
    "bare.txt": LINES,
    "bare-stems.csv": LINES.replace(".jpg,", ";"),
    "bare-reversed.tsv": "Ann\timg1.jpg\nBob\timg2.jpg\nCy\timg10.jpg",
    "records.json": json.dumps(RECORDS),
    "records.jsonl": "\n".join(map(json.dumps, RECORDS)),
    "wrapped.json": json.dumps({"version": 1, "data": RECORDS}),
    "described.json": json.dumps({"description": "Our set", "data": RECORDS}),
    "wrapped-as-captions.json": json.dumps({"captions": RECORDS}),
    "mapping.json": json.dumps(TEXTS),
    "mappings.jsonl": "\n".join(json.dumps({name: text}) for name, text in TEXTS.items()),
    "wrapped-mapping.json": json.dumps({"captions": TEXTS}),
    "keyed.json": json.dumps({name[:-4]: {"text": text} for name, text in TEXTS.items()}),
    "pairs.json": json.dumps(list(TEXTS.items())),
    "columns.json": json.dumps({"file": list(TEXTS), "text": list(TEXTS.values())}),
    "pandas.json": json.dumps({"f": dict(enumerate(TEXTS)), "text": dict(enumerate(TEXTS.values()))}),
    "coco.json": json.dumps(
        {
            "images": [{"id": n, "file_name": name} for n, name in enumerate(TEXTS)][::-1],
            "annotations": [{"image_id": n, "caption": text} for n, text in enumerate(TEXTS.values())],
        }
    ),
}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pair(content, name="n.csv", photos=TEXTS, **choices):
    if content is not None:
        Path(name).write_text(content, "utf-8")
    found = texts_for_photos(Path(name), sorted(Path("in", photo) for photo in photos), Path("in"), **choices)
    return {photo.relative_to("in").as_posix(): text for photo, text in found.items()}


@pytest.mark.parametrize("name", FORMS)
def test_each_photo_gets_the_text_of_its_own_row(name):
    assert pair(FORMS[name], name) == TEXTS
    with pytest.warns(LatentSealWarning, match="2 row.* not used"):
        assert list(texts_for_photos(Path(name), [Path("in/img2.jpg")], None).values()) == ["Bob"]
    with pytest.raises(LatentSealError, match=r"no row names img3\.jpg"):
        texts_for_photos(Path(name), [Path("img3.jpg")], None)
    if "stems" not in name or "bare" not in name:  # piped, that one is three plain lines
        assert pair(None, "piped", stream=io.BytesIO(FORMS[name].encode())) == TEXTS


def test_parquet_names_its_photos_too():
    images = [{"image": {"bytes": b"\xff", "path": name}, "text": text} for name, text in TEXTS.items()]
    for records in (RECORDS, images):
        pq.write_table(pa.Table.from_pylist(records), "n.parquet")
        assert pair(None, "n.parquet") == TEXTS


@pytest.mark.parametrize(
    "spelling",
    ["sub/é.jpg", "./sub/é.jpg", "in/sub/é.jpg", "{here}/in/sub/é.jpg", "sub\\é.jpg",
     "C:\\me\\in\\sub\\é.jpg", "sub/é", "é.jpg", "SUB/É.JPG", " sub//é.jpg "],
)  # fmt: skip
def test_a_path_may_be_spelled_in_many_ways(spelling):
    for on_disk, in_table in (("NFC", "NFD"), ("NFD", "NFC")):
        photo = unicodedata.normalize(on_disk, "sub/é.jpg")
        cell = unicodedata.normalize(in_table, spelling.format(here=Path.cwd()))
        assert pair(f"x,text\n{cell},Ann\na,Bob", photos=["a.jpg", photo]) == {photo: "Ann", "a.jpg": "Bob"}


def test_the_strictest_reading_of_a_name_wins():
    for rows, photos in [
        ("7,007,10", ["7.jpg", "007.jpg", "10.jpg"]),
        ("10,7,8.0", ["010.jpg", "007.jpg", "008.jpg"]),
        ("b/a.jpg,a.jpg,A.jpg", ["b/a.jpg", "a.jpg", "A.jpg"]),
    ]:
        table = "id,text\n" + "".join(f"{a},{b}\n" for a, b in zip(rows.split(","), photos, strict=True))
        assert pair(table, photos=photos) == dict(zip(photos, photos, strict=True))


def test_another_folder_is_taken_for_this_one_only_if_it_is_not_here():
    table = "file,text\n" + LINES.replace("img", "dogs/img")
    with pytest.warns(LatentSealWarning, match="'dogs' is not here"):
        assert pair(table) == TEXTS
    Path("dogs").mkdir()
    with pytest.raises(LatentSealError, match="line 2: no photo"):
        pair(table)


def test_every_problem_is_reported_by_row():
    table = "file,text\na.jpg,1\nA,2\nb,3\nc.jpg,\ngone.jpg,5\n,6\n"
    with pytest.raises(LatentSealError) as refusal:
        pair(table, photos=["a.jpg", "b.jpg", "b.png", "c.jpg"])
    assert str(refusal.value).splitlines() == [
        "n.csv, line 4: 'b' could be in/b.jpg or in/b.png.",
        "n.csv, line 5: the text for 'c.jpg' is blank.",
        "n.csv, line 6: no photo in in is called 'gone.jpg'.",
        "n.csv, line 7: the file name is blank.",
        "n.csv, line 2, line 3: in/a.jpg is named more than once.",
        "n.csv: no row names in/b.jpg.",
        "n.csv: no row names in/b.png.",
        "Nothing was written.",
    ]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("n.csv", "file,caption\nimg1.jpg,Ann\nimg2.jpg,\nimg10.jpg\n", "line 3.*blank.\n.*line 4.*blank"),
        ("n.csv", "file,caption\nimg1.jpg,Ann\n", "no row names in/img10.jpg"),
        ("n.csv", "x,caption\na.jpg,Ann\nb.jpg,Bob\nc.jpg,Cy\n", "no photo"),
        ("n.csv", "id,caption\n1,Ann\n2,\n3,\n", "line 3, line 4: blank"),
        ("n.csv", "id,caption\n1,Ann\n2,\n3,Bob\n4,Cy\n", "line 3: blank"),
        ("n.csv", "caption\nAnn\n\n\n", "line 3, line 4: blank"),
        ("n.csv", "a,b,text\nimg1,img2,x\nimg2,img1,y\nimg10,img10,z", "choose with --file-column"),
        ("n.csv", LINES.replace("\n", ",more\n"), "--column 2"),
        ("n.txt", "Ann\n\n", "line 2: blank"),
        ("n.txt", "\nAnn\n", "line 1: blank"),
        ("n.txt", LINES.replace(",", " "), "line 2: names in/img2.jpg, but by position"),
        ("n.json", '["Ann", null, ""]', "record 2, record 3: blank"),
        ("n.json", json.dumps(TEXTS)[:-1] + ', "img1.jpg": "Di"}', "named more than once"),
        ("n.json", '{"file": ["img1.jpg", "img2.jpg"], "text": ["a", "b", "c"]}', "2 file names for 3"),
        ("n.json", "[" * 65 + "]" * 65, "64 levels"),
        ("n.json", "[" * 100_000, "64 levels"),
        ("n.txt", "a" * 20_001, "line 1.*20,000 characters"),
        ("n.txt", "\n" * 500_001, "500,000 rows"),
    ],
    ids=lambda value: value[:30],
)
def test_what_could_mislead_is_refused(name, content, cause):
    with pytest.raises(LatentSealError, match=f"{name}.*{cause}"):
        pair(content, name)


def test_a_huge_file_is_refused_unread():
    with Path("n.csv").open("wb") as file:
        file.truncate(100_000_000)
    with pytest.raises(LatentSealError, match=r"n\.csv: is over 16 MB"):
        pair(None)


def test_a_corpus_may_be_larger_and_have_blank_rows():
    Path("n.txt").write_text(("a" * 100_000 + "\n\n") * 170)
    assert len(read_texts("n.txt")) == 170


def test_columns_can_be_chosen():
    assert pair(LINES.replace("\n", ",more\n"), column="2") == TEXTS
    assert pair("a,b,text\nimg2,img1,Ann\nimg1,img2,Bob\nimg10,img10,Cy", file_column="B") == TEXTS
    assert pair(LINES, "n.txt", column="2") == TEXTS
    assert pair("1,Ann\n2,Cy\n3,Bob\n", column="2", in_order=True) == TEXTS
    with pytest.raises(LatentSealError, match="could each hold"):
        pair("file,text,text\n" + LINES.replace("\n", ",other\n"), column="text")


def test_without_names_the_order_is_by_character_and_says_so():
    in_order = {"img1.jpg": "Ann", "img10.jpg": "Bob", "img2.jpg": "Cy"}
    with pytest.warns(LatentSealWarning, match="in/img10.jpg comes before in/img2.jpg"):
        assert pair("Ann\n\nBob\n\nCy\n", "n.txt") == in_order
    assert pair("file,text\n" + LINES, in_order=True) == in_order
    assert pair("Ann\n\n", "n.txt", photos="abcd") == dict.fromkeys("abcd", "Ann")


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.text("aB0é ,;.", min_size=1, max_size=4), min_size=1, max_size=5, unique=True), st.booleans()
)
def test_a_table_gives_the_right_texts_or_a_refusal(stems, has_header):
    wanted = {f"x{stem}.jpg": f"text {number}, really" for number, stem in enumerate(stems)}
    header = [("f", "text")] if has_header else []
    csv.writer(table := io.StringIO()).writerows([*header, *wanted.items()])
    try:
        assert pair(table.getvalue(), photos=wanted) == wanted
    except LatentSealError:
        assert not has_header


PIECES = [*',;"\n\t[]{}: 1', '"text"', "text", "file", '"img1.jpg"', "img2", "null", "sep=", '"images"']
json_values = st.recursive(
    st.sampled_from([None, True, 1, "", "a", "img1.jpg"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["text", "file", "images", "id", "image_id", "img1.jpg"]), inner)
    ),
    max_leaves=8,
)


@pytest.mark.filterwarnings("ignore::latentseal.errors.LatentSealWarning")
@settings(derandomize=True, deadline=None, max_examples=120)
@given(
    st.binary()
    | (st.lists(st.sampled_from(PIECES)).map("".join) | json_values.map(json.dumps)).map(str.encode)
)
def test_any_bytes_give_a_text_for_each_photo_or_a_refusal(content):
    for suffix in SUFFIXES:
        Path(f"any{suffix}").write_bytes(content)
    for name, stream in [*((f"any{suffix}", None) for suffix in SUFFIXES), ("piped", io.BytesIO(content))]:
        try:
            texts = pair(None, name, stream=stream)
        except LatentSealError as error:
            assert str(error).startswith(name)
        else:
            assert texts.keys() == TEXTS.keys() and all(texts.values())
