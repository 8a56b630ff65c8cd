import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest
from PIL import Image

import latentseal

SEAL = ("embed", "cat.png", "out.png")


def read_all(run, *paths):
    results = map(json.loads, run("extract", *paths, "--json")[1].splitlines())
    return {result["image"]: result["text"] for result in results}


def test_seal_then_read(run):
    assert run(*SEAL, "--text", "Two\nlines")[0] == 0
    assert run("extract", "out.png") == (0, "Two\nlines\n", "")
    assert run("extract", "out.png", "out.png")[1] == "out.png: Two\\nlines\n" * 2


def test_nothing_untrusted_is_shown_as_a_message(run):
    run(*SEAL, "--text", "A cat")
    assert run("extract", "cat.png") == (1, "", "cat.png: No trusted message.\n")
    assert run("extract", "out.png", "--key", "another") == (1, "", "out.png: No trusted message.\n")
    status, out, _ = run("extract", "out.png", "cat.png", "--json")
    assert status == 1
    assert [(row["text"], row["trusted"]) for row in map(json.loads, out.splitlines())] == [
        ("A cat", True),
        (None, False),
    ]
    status, out, errors = run("extract", "cat.png", "--show-untrusted")
    assert (status, out) == (1, "")
    assert "Untrusted guess" in errors


def test_terminal_controls_stay_text(run):
    text = "\x1b[2J\r\x9b\u202e"
    assert run(*SEAL, "--text", text)[1] == "out.png: \\x1b[2J\\r\\x9b\\u202e\n"
    assert run("extract", "out.png")[1] == "\\x1b[2J\\r\\x9b\\u202e\n"
    assert read_all(run, "out.png") == {"out.png": text}


def test_lossy_files_read_in_a_new_process_with_other_threads_and_an_ascii_terminal(run):
    for name in ("444.jpg", "out.webp"):
        assert run("embed", "cat.png", name, "--text", "Café")[0] == 0
    latentseal.embed("cat.png", "Café", key=os.environ["LATENTSEAL_KEY"]).save("420.jpg", subsampling="4:2:0")
    settings = {"PYTHONPATH": str(Path(latentseal.__file__).parents[1]), "PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [sys.executable, "-m", "latentseal", "extract", "420.jpg", "444.jpg", "out.webp"],
        env={**os.environ, **settings, "OMP_NUM_THREADS": "2"}, capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert done.stdout.splitlines() == [f"{name}: Caf\\xe9" for name in ("420.jpg", "444.jpg", "out.webp")]


def test_nothing_is_replaced_without_force(run):
    before = Path("cat.png").read_bytes()
    status, _, errors = run("embed", "cat.png", "./cat.png", "--text", "A cat")
    assert (status, Path("cat.png").read_bytes()) == (2, before)
    assert "--force" in errors
    assert run("embed", "cat.png", "cat.png", "--text", "A cat", "--force")[0] == 0
    assert read_all(run, "cat.png") == {"cat.png": "A cat"}


def test_a_long_text_is_cut_only_on_request(run):
    text = "It goes on and on. " * 30
    status, _, errors = run(*SEAL, "--text", text)
    assert status == 2 and "--truncate" in errors and not Path("out.png").exists()
    status, _, errors = run(*SEAL, "--text", text, "--truncate")
    assert status == 0 and "was cut" in errors
    assert read_all(run, "out.png") == {"out.png": latentseal.fit(text)}


@pytest.fixture
def album(run):
    Path("in/sub folder").mkdir(parents=True)
    with Image.open("cat.png") as image:
        image.save("in/A.JPG")
        image.save("in/sub folder/é t é.png")
    for litter in ("in/.DS_Store", "in/Thumbs.db"):
        Path(litter).write_bytes(b"\0")


def test_a_folder_is_mirrored_around_a_broken_photo(run, album):
    Path("in/broken.jpg").write_bytes(Path("in/A.JPG").read_bytes()[:2000])
    status, _, errors = run("embed", "in", "out", "--text", "A cat")
    assert status == 2
    assert errors.startswith("in: passed over 1 file of other kinds.\nin/broken.jpg: is truncated")
    assert errors.endswith("Sealed 2 of 3 photos.\n")
    assert read_all(run, "out") == {"out/A.JPG": "A cat", "out/sub folder/é t é.png": "A cat"}
    status, out, _ = run("extract", "in/broken.jpg", "out", "--json")
    assert status == 2
    assert ["error" in row for row in map(json.loads, out.splitlines())] == [True, False, False]


def test_each_photo_can_have_its_own_text(run, album):
    Path("texts.csv").write_text("id;Caption\r\n1;Café\r\n\r\n2;007\r\n", "utf-16")
    assert (
        run("embed", "in", "out", "--text-file", "texts.csv", "--column", "caption", "--format", "webp")[0]
        == 0
    )
    assert read_all(run, "out") == {"out/A.webp": "Café", "out/sub folder/é t é.webp": "007"}
    assert "2 messages for 1 photo" in run(*SEAL, "--text-file", "texts.csv", "--column", "caption")[2]


def test_copies_inside_the_folder_are_not_sealed_again(run, album):
    Path("one.txt").write_text("A cat\n")
    for _ in range(2):
        assert run("embed", "in", "in/out", "--text-file", "one.txt", "--force")[2].endswith(
            "\nSealed 2 of 2 photos.\n"
        )


def test_one_photo_never_replaces_another(run, album):
    shutil.copy("cat.png", "in/A.png")
    for out in ("in", "out"):
        status, _, errors = run("embed", "in", out, "--text", "A cat", "--format", "png", "--force")
        assert status == 2 and "would both end up" in errors
    assert Path("in/A.png").read_bytes() == Path("cat.png").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("embed cat.png out.png", "exactly one of"),
        ("embed cat.png out.png --text a --caption-with blip-2", "exactly one of"),
        ("embed cat.png out.png --caption-with florense-2", "Did you mean 'florence-2'"),
        ("embed cat.png out.png --text a cat", "quotes"),
        ("embed cat.png out.png --text a --psnr loud", "--psnr"),
        ("embed cat.png out.png --text a --quality 0", "quality"),
        ("embed cat.png out.png --text a --format jpg", "disagrees"),
        ("embed cat.png out.png --text-file absent.txt", "absent.txt"),
        ("embed cat.png cat.png/out.png --text a", "cannot be written"),
        (f"embed cat.png {'n' * 300}.png --text a", "too long"),
        ("embed . cat.png --text a", "need a folder"),
        ("embed absent.png out.png --text a", "absent.png: No such file"),
        ("embed . - --text a", "need a folder"),
        ("embed - . --text a", "needs a file name"),
        ("embed - out.png --text-file -", "not both"),
        ("embed cat.png out.png --text a --in-order", "go with --text-file"),
        (f"embed cat.png out.png --truncate --text {'a' * 20_001}", "at most 20,000"),
        ("extract - -", "once"),
        ("extract", "Missing argument"),
        ("extract cat.png --key a --key-file b", "not both"),
        ("extract cat.png --key=", "empty"),
        ("extrct cat.png", "extract"),
        ("check latentseal-lit", "Did you mean 'latentseal-lite'"),
    ],
    ids=lambda value: value[:50],
)
def test_a_mistake_gets_one_line_and_status_2(run, arguments, reason):
    status, out, errors = run(*arguments.split())
    assert (status, out, errors.count("\n")) == (2, "", 1)
    assert reason in errors
    assert [path.name for path in Path().iterdir()] == ["cat.png"]


def test_a_new_folder_is_made_and_metadata_is_stripped_on_request(run):
    (exif := Image.Exif())[0x013B] = "Ann"
    Image.open("cat.png").save("cat.jpg", exif=exif, quality=95)
    for folder, flags, artist in (("kept/", [], "Ann"), ("new/bare/", ["--strip-metadata"], None)):
        assert run("embed", "cat.jpg", folder, "--text", "A cat", *flags)[0] == 0
        assert Image.open(f"{folder}cat.jpg").getexif().get(0x013B) == artist


def test_a_fragile_mark_is_sealed_with_one_line_of_warning(run):
    Image.new("RGB", (800, 600), (90, 140, 200)).save("flat.png")
    status, out, errors = run("embed", "flat.png", "out.png", "--text", "A cat")
    assert (status, out, errors.count("\n")) == (0, "out.png: A cat\n", 1)
    assert errors.startswith("flat.png: The mark is unlikely to survive")


@pytest.mark.parametrize("arguments", [["out"], ["out", "--jobs", "2"], ["in", "--force"]], ids=" ".join)
def test_a_stopped_folder_resumes(run, album, arguments):
    command = ("embed", "in", *arguments, "--text", "It goes on and on. " * 30, "--truncate")
    Path("in/sub folder").rename("later")
    assert run(*command)[0] == 0
    before = (copy := Path(arguments[0], "A.JPG")).read_bytes()
    Path("later").rename("in/sub folder")
    status, out, errors = run(*command)
    assert (status, out.count(": It goes on"), copy.read_bytes()) == (0, 2, before)
    assert errors.endswith("already: 1.\nSealed 2 of 2 photos.\n")


def test_a_folder_that_the_lite_method_sealed_in_place_is_read_and_not_sealed_again(run, album):
    command = ("embed", "in", "in", "--force", "--text", "It goes on and on. " * 30, "--truncate")
    assert run(*command, "--method", "latentseal-lite")[0] == 0
    before = Path("in/A.JPG").read_bytes()
    assert run(*command)[2].endswith("already: 2.\nSealed 2 of 2 photos.\n")
    assert Path("in/A.JPG").read_bytes() == before
    run("embed", "cat.png", "in/new.png", "--text", "A cat")
    old_text = latentseal.fit("It goes on and on. " * 30, method="latentseal-lite")
    assert sorted(read_all(run, "in").values()) == ["A cat", old_text, old_text]


@pytest.mark.parametrize("change", ["text", "key", "photo", "unmarked", "damaged"])
def test_any_other_file_in_a_copys_place_is_not_taken_for_done(run, album, change):
    run("embed", "in", "out", "--text", "A cat")
    flags = {"text": ["--text", "A dog"], "key": ["--key", "another"]}.get(change, [])
    if change == "photo":
        Image.open("cat.png").rotate(180).save("in/A.JPG")
    elif not flags:
        Path("out/A.JPG").write_bytes(Path("in/A.JPG").read_bytes()[: 500 if change == "damaged" else None])
    before = Path("out/A.JPG").read_bytes()
    status, _, errors = run("embed", "in", "out", "--text", "A cat", *flags)
    assert (status, Path("out/A.JPG").read_bytes()) == (2, before)
    assert "out/A.JPG: already exists" in errors


def test_recycle_bins_are_passed_over_and_counted(run):
    bins = [
        "#recycle",
        "#snapshot",
        "@Recycle",
        "$RECYCLE.BIN",
        "trip/$Recycle.Bin",
        ".Trash-1000",
        "RECYCLER",
    ]
    for folder in [*bins, "Recycled", "#1"]:
        Path("in", folder).mkdir(parents=True)
        shutil.copy("cat.png", Path("in", folder))
    status, _, errors = run("embed", "in", "out", "--text", "A cat")
    assert (status, sorted(path.name for path in Path("out").iterdir())) == (0, ["#1", "Recycled"])
    assert "passed over 7 recycle bins" in errors


@pytest.mark.skipif(os.geteuid() != 0, reason="only root may give a file away")
def test_a_replaced_file_keeps_its_owner_group_and_mode(run):
    os.chown("cat.png", 1234, 2345)
    os.utime("cat.png", (0, 0))
    Path("cat.png").chmod(0o640)
    assert run("embed", "cat.png", "cat.png", "--text", "A cat", "--force")[0] == 0
    after = Path("cat.png").stat()
    assert (after.st_uid, after.st_gid, after.st_mode & 0o777) == (1234, 2345, 0o640)
    assert after.st_mtime > 0


def test_a_file_is_replaced_even_if_its_owner_cannot_be_kept(run, monkeypatch):
    monkeypatch.setattr(os, "chown", Mock(side_effect=PermissionError))
    assert run("embed", "cat.png", "cat.png", "--text", "A cat", "--force")[0] == 0
    assert read_all(run, "cat.png") == {"cat.png": "A cat"}


def on_a_full_disk(*arguments, room=0, **variables):
    """No file may grow past `room` bytes."""
    return subprocess.run(
        [sys.executable, "-m", "latentseal", *arguments], env=os.environ | variables, capture_output=True,
        text=True, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )  # fmt: skip


@pytest.mark.parametrize("room", [0, 20])
def test_a_full_disk_leaves_no_key_file(run, room):
    done = on_a_full_disk("keygen", "my.key", room=room)
    assert (done.returncode, done.stderr.count("\n"), Path("my.key").exists()) == (2, 1, False)
    assert run("keygen", "my.key")[0] == 0


@pytest.mark.slow
def test_a_full_disk_under_numbas_cache_is_no_fault(run, tmp_path):
    run(*SEAL, "--text", "A cat")
    done = on_a_full_disk("extract", "out.png", room=100, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert (done.returncode, done.stdout, done.stderr) == (0, "A cat\n", "")
    assert (tmp_path / "cache").is_dir() and not list(tmp_path.rglob("*.nbc"))
