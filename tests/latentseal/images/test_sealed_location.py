"""A sealed copy lacks the GPS position, unless it is asked for or the photo is sealed in place."""

import io
import warnings
from pathlib import Path

import pytest
from PIL import Image
from skimage import data

import latentseal
from latentseal.cli import main

KEY, TEXT, ARTIST, GPS = "the key of these tests", "A cat", 315, 34853
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:exif="http://ns.adobe.com/exif/1.0/" exif:GPSLatitude="48,51.4938N"/>'
    b"</rdf:RDF></x:xmpmeta>"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Work in a folder whose in/here.jpg has a position, and whose in/nowhere.jpg has none."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LATENTSEAL_KEY", KEY)
    Path("in").mkdir()
    cat = Image.fromarray(data.chelsea())
    (exif := Image.Exif())[ARTIST] = "Ann"
    cat.save("in/nowhere.jpg", exif=exif, quality=95)
    exif[GPS] = {1: "N", 2: (48.0, 51.0, 29.63)}
    cat.save("in/here.jpg", exif=exif, xmp=XMP, quality=95)
    with warnings.catch_warnings(action="ignore", category=latentseal.LatentSealWarning):
        yield


def has_position(source):
    image = source if isinstance(source, Image.Image) else Image.open(io.BytesIO(Path(source).read_bytes()))
    assert image.getexif()[ARTIST] == "Ann"
    in_exif = bool(image.getexif().get_ifd(GPS))
    assert in_exif == (b"51.4938" in image.info.get("xmp", b""))
    return in_exif


def notices(lines):
    return [line for line in lines if "--keep-location" in line]


def seal(capsys, *arguments):
    assert main(["embed", *arguments, "--text", TEXT]) == 0
    return notices(capsys.readouterr().err.splitlines())


def test_the_returned_image_lacks_the_position_unless_it_is_kept():
    with pytest.warns(latentseal.LatentSealWarning, match="keep_location=True.*the GPS position"):
        image = latentseal.embed("in/here.jpg", TEXT, key=KEY)
    assert (has_position(image), len(notices(image.warnings))) == (False, 1)
    image = latentseal.embed("in/here.jpg", TEXT, key=KEY, keep_location=True)
    assert (has_position(image), notices(image.warnings)) == (True, [])


@pytest.mark.parametrize(
    ("out", "options", "is_kept"),
    [
        ("copy.jpg", {}, False),
        ("in/here.png", {}, False),
        ("in/nowhere.jpg", {"force": True}, False),
        ("copy.jpg", {"keep_location": True}, True),
        ("in/../in/here.jpg", {"force": True}, True),
    ],
)
def test_a_file_keeps_the_position_only_on_request_or_in_place(out, options, is_kept):
    sealed = latentseal.embed_file("in/here.jpg", out, TEXT, key=KEY, **options)
    assert (has_position(out), len(notices(sealed.warnings))) == (is_kept, 0 if is_kept else 1)
    assert has_position("in/here.jpg") and latentseal.extract(out, key=KEY).text == TEXT


def test_a_binary_file_is_a_copy():
    latentseal.embed_file("in/here.jpg", out := io.BytesIO(), TEXT, key=KEY)
    assert not has_position(Image.open(out))


def test_stripping_removes_the_position_in_every_case(capsys):
    assert not seal(capsys, "in/here.jpg", "in/here.jpg", "--force", "--keep-location", "--strip-metadata")
    assert not {"exif", "xmp"} & set(Image.open("in/here.jpg").info)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_folders_copies_get_one_line_for_each_position(capsys, jobs):
    (line,) = seal(capsys, "in", "out", "--jobs", jobs)
    assert line.startswith("in/here.jpg: Left out") and line.endswith("the GPS position.")
    assert not has_position("out/here.jpg") and has_position("in/here.jpg")


@pytest.mark.parametrize(
    ("arguments", "sealed"),
    [
        ("in/here.jpg copy.jpg --keep-location", "copy.jpg"),
        ("in out --keep-location", "out/here.jpg"),
        ("in/here.jpg in/here.jpg --force", "in/here.jpg"),
        ("in in --force", "in/here.jpg"),
    ],
)
def test_the_command_keeps_the_position_on_request_or_in_place(capsys, arguments, sealed):
    assert not seal(capsys, *arguments.split())
    assert has_position(sealed) and latentseal.extract(sealed, key=KEY).text == TEXT
