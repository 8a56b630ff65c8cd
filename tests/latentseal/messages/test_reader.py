import csv
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentseal.errors import LatentSealError
from latentseal.messages import SUFFIXES, read_message, read_texts

MESSAGES = ["A café, by the  sea", "007", "NA", "1.50 € – it’s; cheap"]
QUOTED = [f'"{text}"' for text in MESSAGES]
RECORDS = [{"id": number, "Text": text, "description": "aside"} for number, text in enumerate(MESSAGES)]


def table(header, delimiter=",", cells=QUOTED):
    return "\n".join([header, *(f"{number}{delimiter}{cell}" for number, cell in enumerate(cells))]) + "\n"


FORMS = {
    "lines.txt": "\n\n".join(MESSAGES),
    "padded.TXT": " \n ".join(MESSAGES),
    "clean.csv": table("id,text"),
    "semicolons.csv": table("ID; Message ", ";"),
    "declared.csv": "sep=;\n" + table("id;text", ";"),
    "title.csv": "Our export, March\n\n" + table("id,CAPTION") + ",\n\n",
    "title-like-a-header.csv": "Captions\nMarch\n" + table("id,text"),
    "lone.csv": "\n".join(["text", *MESSAGES]),
    "lone-quoted.csv": "\n".join(["My title", "text", *QUOTED]),
    "tabs.tsv": table("id\ttext", "\t", MESSAGES),
    "records.jsonl": "\n\n".join(json.dumps(record, ensure_ascii=False) for record in RECORDS),
    "strings.jsonl": "\n".join(map(json.dumps, MESSAGES)),
    "strings.json": json.dumps([*MESSAGES, None, " "]),
    "records.json": json.dumps(RECORDS, indent=1),
    "keyed.json": json.dumps(dict(enumerate(RECORDS))),
    "wrapped.json": json.dumps(
        {"info": {"description": "no"}, "images": [{"id": 1}], "annotations": RECORDS}
    ),
    "described.json": json.dumps({"description": "Our set", "data": RECORDS}),
    "columns.json": json.dumps({"id": [1, 2, 3, 4], "messages": MESSAGES}),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_way_of_saving_gives_the_same_messages(tmp_path, name):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        for newline in ("\n", "\r\n", "\r"):
            (tmp_path / name).write_text(FORMS[name], encoding=encoding, newline=newline)
            assert read_texts(tmp_path / name) == MESSAGES, (encoding, newline)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_the_byte_order_mark_gives_the_order(tmp_path, encoding):
    (tmp_path / "a.txt").write_text("\ufeffcafé 🙂", encoding=encoding)
    assert read_texts(tmp_path / "a.txt") == ["café 🙂"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.txt", "plain\ncafé".encode("cp1252"), "line 2.*old code page.*save it as UTF-8"),
        ("a.txt", "plain".encode("utf-16-le"), "UTF-16 without a byte-order mark.*save it as UTF-8"),
        ("a.txt", "café".encode("utf-16-be"), "UTF-16 without a byte-order mark.*save it as UTF-8"),
        ("a.txt", "café".encode("utf-32"), "UTF-32.*save it as UTF-8"),
        ("a.csv", b"```csv\ntext\none\n```\n", "line 1: a Markdown fence"),
        ("a.jsonl", b'```\n"one"\n```\n', "line 1: a Markdown fence"),
        ("a.txt", "one\nПривет мир".encode("cp1251"), "line 2.*UTF-8"),
        ("a.txt", "克荒嚎会".encode("gbk"), "UTF-8"),
        ("a.txt", "un café".encode("mac-roman"), "UTF-8"),
        ("a.txt", "café".encode() + b" \xe9t\xe9", "UTF-8"),
        ("a.txt", "café".encode("utf-16")[:-1], "damaged UTF-16"),
        ("a.txt", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        ("a.txt", b" \n\n", "no message"),
        ("a.csv", b"id,text\n1,one, two\n", "line 2: 3 fields"),
        ("a.csv", b'id,text\n1,"one\n2,two\n', "line 2: unbalanced quotes"),
        ("a.csv", b"id,body\n1,one\n", "no column.*'body'"),
        ("a.csv", b"text,caption\none,two\n", "could each hold"),
        ("a.csv", b"Messages\ntext\none\n", "could each be the header"),
        ("a.jsonl", b'{"text": "one"}\n{"text": \n', "line 3: not valid JSON"),
        ("a.jsonl", b'{"text": "one"}\n{"id": 2}\n', "record 2: no column"),
        ("a.json", b'[{"text": [["one"]]}]', "found a list"),
        ("a.json", b'[["a.jpg", "one"], ["b.jpg", "two"]]', r"among \['1', '2'\]; name the column"),
        (
            "a.jsonl",
            b'{"text": "one", "description": "x"}\n{"description": "y"}',
            "record 2: no column 'text'",
        ),
        ("a.jsonl", b'{"text": "one", "text": "two"}\n{"text": "three"}', "record 1: a field is given twice"),
        ("a.csv", b"id,text\n1,one\n2\n", "line 3: no column 'text'"),
        ("a.json", b'["\\ud83d"]', "not valid Unicode"),
        ("a.parquet", b"text\none\n", "Parquet"),
        ("a.xlsx", b"PK", r"\.csv"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(LatentSealError, match=f"{name}.*{cause}"):
        read_texts(tmp_path / name)


def test_a_column_can_be_named(tmp_path):
    (tmp_path / "a.csv").write_text("Body,text\none,two\n")
    assert read_texts(tmp_path / "a.csv", "body") == ["one"]
    with pytest.raises(LatentSealError, match="Did you mean 'text'"):
        read_texts(tmp_path / "a.csv", "txet")


def test_a_caption_or_an_id_does_not_pass_for_the_header(tmp_path):
    (path := tmp_path / "a.csv").write_text("a.jpg,A dog\nb.jpg,Text\nc.jpg,A cat\n")
    assert read_texts(path) == ["A dog", "Text", "A cat"]
    path.write_text("1,A dog\n2,A bus\n3,A cat\n")
    assert read_texts(path, "2") == ["A dog", "A bus", "A cat"]
    path.write_text("Our export\nid,2020\n1,A dog\n")
    assert read_texts(path, "2020") == ["A dog"]


def test_json_numbers_stay_as_written(tmp_path):
    (tmp_path / "a.json").write_text("[1.50, 0, 1e3]")
    assert read_texts(tmp_path / "a.json") == ["1.50", "0", "1e3"]


def test_a_whole_message_keeps_its_spaces_and_inner_lines(tmp_path):
    (tmp_path / "note").write_text(" two  spaces\n\n你好 🙂\n", encoding="utf-16", newline="\r\n")
    assert read_message(tmp_path / "note") == " two  spaces\n\n你好 🙂"


messages = st.text(st.characters(codec="utf-8", exclude_characters="\0\r\ufeff")).map(str.strip).filter(bool)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(st.lists(messages, min_size=1, max_size=5), st.sampled_from(",;\t"))
def test_what_the_standard_writers_write_comes_back(tmp_path_factory, texts, delimiter):
    folder = tmp_path_factory.mktemp("written")
    with (folder / "a.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([("id", "text"), *enumerate(texts)])
    lines = (json.dumps({"text": text}, ensure_ascii=False) for text in texts)
    (folder / "a.jsonl").write_text("\n".join(lines), encoding="utf-8")
    pq.write_table(pa.table({"Caption": [*texts, None]}), folder / "a.parquet")
    assert [read_texts(path) for path in folder.iterdir()] == [texts] * 3


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.binary() | st.text('text,;"\n\t[]{}:1 ').map(str.encode), st.sampled_from(SUFFIXES))
def test_any_bytes_give_messages_or_one_line(tmp_path_factory, content, suffix):
    (path := tmp_path_factory.getbasetemp() / f"any{suffix}").write_bytes(content)
    try:
        assert all(text.strip() for text in read_texts(path))
    except LatentSealError as error:
        assert "\n" not in str(error)
