import os
import time

import pytest

from latentseal.bench.results import digests
from latentseal.bench.results.digests import Digests, of_meaning
from latentseal.errors import ChangedFileError
from latentseal.support.files import sha256_file
from latentseal.support.recorded import also_look_in, checked_file

CODE = "def f(x):\n    return x + 'a'\nclass Empty:\n    pass\n"


@pytest.mark.parametrize(
    ("name", "before", "after", "is_same"),
    [
        (
            "a.py",
            CODE,
            '"""Doc."""\ndef f(x):  # why\n  "Doc."\n  return (x +\n "a")\nclass Empty:\n  "Doc."',
            True,
        ),
        ("a.py", CODE, CODE.replace("'a'", "'b'"), False),
        ("a.py", CODE, CODE.replace("+", "*"), False),
        ("a.py", "def (", "def ((", False),
        ("a.yaml", "a: {b: 1}", "# why\na:\n  b: 1", True),
        ("a.yaml", "a: {b: 1}", "a: {b: 2}", False),
        ("a.txt", "text", "text ", False),
    ],
)
def test_only_comments_docstrings_and_layout_are_no_content(tmp_path, name, before, after, is_same):
    (file := tmp_path / name).write_text(before)
    first = of_meaning(file)
    file.write_text(after)
    assert (of_meaning(file) == first) == is_same


def test_a_file_is_read_once_unless_it_changes_even_with_its_size_and_time_kept(tmp_path, monkeypatch):
    read = []
    monkeypatch.setattr(digests, "sha256_file", lambda file: read.append(file) or sha256_file(file))

    def digest_in_a_new_run():
        time.sleep(0.05)
        found = (known := Digests(tmp_path)).of_file(file)
        known.save()
        return found

    (file := tmp_path / "photo").write_text("one")
    first, state = digest_in_a_new_run(), file.stat()
    assert (digest_in_a_new_run(), len(read)) == (first, 1)
    file.write_text("two")
    os.utime(file, ns=(state.st_atime_ns, state.st_mtime_ns))
    assert digest_in_a_new_run() != first


def test_a_photo_is_found_where_its_source_is_now_and_only_if_it_is_the_same(tmp_path):
    (photo := tmp_path / "now/sub/a.jpg").parent.mkdir(parents=True)
    photo.write_text("one")
    recorded = tmp_path / "then/sub/a.jpg", sha256_file(photo)
    also_look_in(lambda: [tmp_path / "now"])
    assert checked_file(*recorded) == photo
    photo.write_text("two")
    with pytest.raises(ChangedFileError, match="is missing"):
        checked_file(*recorded)
    with pytest.raises(ChangedFileError, match="has changed"):
        checked_file(photo, recorded[1])
