"""Metadata from file to file, with exiftool as the writer and the judge."""

import io
import json
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageCms, PngImagePlugin

from latentseal.images import read_photo
from latentseal.images.formats import named_format
from latentseal.images.settings import settings_for
from latentseal.images.writer import photo_file

PICTURE = Image.fromarray(np.random.default_rng(0).integers(0, 256, (32, 48, 3), dtype=np.uint8))
CREDIT = "© José Müller 写真 مرحبا"
EXIF = {
    "IFD0:Artist": CREDIT, "IFD0:XPTitle": CREDIT, "ExifIFD:UserComment": CREDIT, "ExifIFD:LensModel": CREDIT,
    "GPS:GPSAreaInformation": CREDIT, "InteropIFD:RelatedImageFileFormat": CREDIT,
}  # fmt: skip
XMP, IPTC = {"XMP-dc:Rights": CREDIT}, {"IPTC:By-line": "José 写真"}
HOLDS = {
    "jpg": EXIF | XMP | IPTC, "png": EXIF | XMP | IPTC, "tif": EXIF | XMP | IPTC, "jp2": EXIF | XMP | IPTC,
    "webp": EXIF | XMP, "avif": EXIF | XMP, "heic": EXIF | XMP, "gif": XMP, "bmp": {},
}  # fmt: skip


def tags_of(exiftool, path, data):
    path.write_bytes(data)
    return json.loads(exiftool("-j", "-a", "-G1", "-n", path))[0]


def encoded(file_format, **options):
    PICTURE.save(stream := io.BytesIO(), file_format, **options)
    return stream.getvalue()


def copied(source, suffix, strip=False):
    if suffix == "heic":
        pytest.importorskip("pillow_heif")
    photo, file_format = read_photo(source), named_format(suffix)
    options = next(settings_for(photo, file_format, 90)).options
    data, notices = photo_file(photo.stripped() if strip else photo, file_format, options)
    assert read_photo(data).pixels.shape == photo.pixels.shape
    return data, " ".join(notices)


def with_segments(*segments):
    added = b"".join(struct.pack(">BBH", 255, marker, len(body) + 2) + body for marker, body in segments)
    return b"\xff\xd8" + added + encoded("JPEG")[2:]


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def tagged(exiftool, folder, suffix, order, *more):
    (path := folder / f"in.{suffix}").write_bytes(copied(PICTURE, suffix)[0])
    assignments = (f"-{tag}={value}" for tag, value in HOLDS[suffix].items())
    utf8 = ["-IPTC:CodedCharacterSet=UTF8"] if IPTC.items() <= HOLDS[suffix].items() else []
    exiftool(f"-ExifByteOrder={order}", *utf8, *assignments, *more, path)
    return path


@pytest.mark.parametrize(
    ("source", "order"),
    [("jpg", "II"), *((suffix, "MM") for suffix in HOLDS if suffix != "bmp")],
)
def test_text_comes_through_or_is_named(exiftool, tmp_path, source, order):
    path = tagged(exiftool, tmp_path, source, order)
    for target in HOLDS if source == "jpg" else {source, "jpg"}:
        data, notices = copied(path, target)
        found = tags_of(exiftool, tmp_path / f"out.{target}", data)
        assert "ExifTool:Warning" not in found, target
        for name, group in (("EXIF", EXIF), ("XMP", XMP), ("IPTC", IPTC)):
            had, holds = (group.items() <= HOLDS[suffix].items() for suffix in (source, target))
            assert (name in notices) == (had and not holds), target
            if had and holds:
                assert {tag: found.get(tag) for tag in group} == group, target


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "avif"])
def test_a_turned_photo_keeps_its_text_and_is_not_turned_again(exiftool, tmp_path, suffix):
    path = tagged(exiftool, tmp_path, "jpg", "MM", "-IFD0:Orientation#=6", "-XMP-tiff:Orientation#=6")
    found = tags_of(exiftool, tmp_path / f"out.{suffix}", data := copied(path, suffix)[0])
    assert {value for tag, value in found.items() if tag.endswith(":Orientation")} == {1}
    assert (found["IFD0:Artist"], Image.open(io.BytesIO(data)).size) == (CREDIT, (32, 48))


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
def test_a_pil_image_carries_the_same_text(exiftool, tmp_path, suffix):
    with Image.open(tagged(exiftool, tmp_path, suffix, "MM")) as opened:
        returned = read_photo(opened).to_image()
    found = tags_of(exiftool, tmp_path / "out.jpg", copied(returned, "jpg")[0])
    assert {tag: found.get(tag) for tag in HOLDS[suffix]} == HOLDS[suffix]


def test_a_callers_change_to_the_exif_is_followed(exiftool, tmp_path):
    with Image.open(tagged(exiftool, tmp_path, "jpg", "MM")) as opened:
        del opened.getexif()[34853]
        found = tags_of(exiftool, tmp_path / "out.jpg", copied(opened, "jpg")[0])
    assert (found["IFD0:Artist"], found["ExifIFD:UserComment"]) == (CREDIT, CREDIT)
    assert not any(tag.startswith("GPS") for tag in found)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "avif"])
def test_stripping_leaves_only_the_profile(exiftool, tmp_path, suffix):
    (profile := tmp_path / "a.icc").write_bytes(
        ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    )
    path = tagged(exiftool, tmp_path, "jpg", "II", "-Comment=José", f"-ICC_Profile<={profile}")
    data, notices = copied(path, suffix, strip=True)
    found = tags_of(exiftool, tmp_path / f"out.{suffix}", data)
    assert not notices and b"Jos" not in data and not any(tag.startswith(("GPS", "ExifIFD")) for tag in found)
    assert Image.open(io.BytesIO(data)).info["icc_profile"] == profile.read_bytes()


def test_extended_xmp_is_kept_merged_and_split_again(exiftool, tmp_path):
    long = "写真é" * 12_000
    data = tagged(exiftool, tmp_path, "jpg", "II", f"-XMP-dc:Description={long}").read_bytes()
    assert b"HasExtendedXMP" in data
    for suffix in ("jpg", "png", "jpg", "webp"):
        found = tags_of(exiftool, tmp_path / f"out.{suffix}", data := copied(data, suffix)[0])
        assert (found["XMP-dc:Description"] == long, found["XMP-dc:Rights"]) == (True, CREDIT), suffix


def test_a_maker_note_still_reads(exiftool, test_data, tmp_path):
    source = test_data / "image-formats/pillow/flower.jpg"
    before = tags_of(exiftool, tmp_path / "in.jpg", source.read_bytes())
    canon = {tag: value for tag, value in before.items() if tag.startswith("Canon:")}
    for suffix in ("jpg", "tif"):
        data, notices = copied(source, suffix)
        after = tags_of(exiftool, tmp_path / f"out.{suffix}", data)
        assert len(canon) > 20 and canon.items() <= after.items()
        assert "thumbnail" in notices and "IFD1:ThumbnailImage" not in after


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "jp2"])
def test_latin_1_bytes_stay_as_they_are(suffix):
    (exif := Image.Exif())[33432] = b"\xa9 Jos\xe9"
    assert b"\xa9 Jos\xe9\0" in copied(encoded("JPEG", exif=exif), suffix)[0]


def test_several_comments_pass_through_every_format_that_has_them():
    comments = [CREDIT.encode() * 9, b"Jos\xe9"]
    data = with_segments(*((0xFE, value) for value in comments))
    for suffix in ("jpg", "gif", "jp2", "png", "ppm", "jpg"):
        data, notices = copied(data, suffix)
        assert not notices
    assert [body for name, body in Image.open(io.BytesIO(data)).applist if name == "COM"] == comments


def test_png_text_chunks_are_copied_whole_moved_or_named():
    chunks = [
        chunk(b"tEXt", b"Author\0Jos\xe9"),
        chunk(b"tEXt", b"Author\0Ann"),
        chunk(b"tEXt", b"gamma\0high"),
        chunk(b"iTXt", "Copyright\0\0\0ja\0著作権\0写真".encode()),
        chunk(b"zTXt", b"workflow\0\0" + zlib.compress(b"x" * 2**21)),  # past Pillow's limit
    ]
    plain = encoded("PNG")
    source = plain[:33] + b"".join(chunks[::2]) + plain[33:-12] + b"".join(chunks[1::2]) + plain[-12:]
    data, notices = copied(source, "png")
    assert not notices and all(part in data for part in chunks)
    data, notices = copied(source, "jpg")
    exif = Image.open(io.BytesIO(data)).getexif()
    assert (exif[315], exif[33432].encode("latin-1").decode()) == ("José", "写真")
    assert all(name in notices for name in ("'Author'", "'workflow'", "'gamma'", "'Copyright'"))


def test_png_text_is_in_the_returned_info():
    (texts := PngImagePlugin.PngInfo()).add_text("parameters", CREDIT)
    assert read_photo(encoded("PNG", pnginfo=texts)).to_image().info["parameters"] == CREDIT


XMP_THUMBNAIL = b'<a xmlns:t="http://ns.adobe.com/xap/1.0/"><t:Thumbnails>SECRET</t:Thumbnails></a>'


@pytest.mark.parametrize(
    ("source", "name"),
    [
        (with_segments((0xEB, b"JP\0\1SECRET")), "C2PA"),
        (with_segments((0xE2, b"urn:iso:std:iso:ts:21496:-1\0SECRET")), "gain map"),
        (with_segments((0xED, b"Photoshop 3.0\x008BIM\4\x0c\0\0\0\0\0\6SECRET")), "thumbnail"),
        (with_segments((0xE1, b"http://ns.adobe.com/xap/1.0/\0" + XMP_THUMBNAIL)), "thumbnail"),
        (with_segments((0xE1, b"Exif\0\0SECRET")), "damaged: EXIF"),
        (with_segments((0xED, b"Photoshop 3.0\x008BIM\4\4\0\0\0\0\1\0SECRET")), "damaged: IPTC"),
        (encoded("JPEG") + b"SECRET", "after the picture"),
        (encoded("PNG")[:33] + chunk(b"tEXt", b"a\0SECRET")[:-4] + bytes(4) + encoded("PNG")[33:], "damaged"),
    ],
    ids=range(8),
)
def test_what_is_left_out_is_named(source, name):
    data, notices = copied(source, "jpg")
    assert name in notices and b"SECRET" not in data


def test_a_tag_too_large_for_jpeg_costs_only_itself():
    (exif := Image.Exif()).update({270: "x" * 70_000, 315: "Ann"})
    data, notices = copied(encoded("PNG", exif=exif), "jpg")
    assert "ImageDescription" in notices and dict(Image.open(io.BytesIO(data)).getexif()) == {315: "Ann"}


FACE = [
    *(f"-XMP-mwg-rs:RegionAppliedToDimensions{part}" for part in ("W=200", "H=100", "Unit=pixel")),
    *(f"-XMP-mwg-rs:RegionArea{part}" for part in ("X=0.2", "Y=0.3", "W=0.1", "H=0.4", "Unit=normalized")),
]


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(("suffix", "style"), [("jpg", "Shorthand"), ("png", ""), ("tif", "")])
def test_regions_still_mark_their_subject_in_the_upright_copy(exiftool, tmp_path, orientation, suffix, style):
    stored = np.zeros((100, 200, 3), np.uint8)
    stored[10:50, 30:50] = 255
    Image.fromarray(stored).save(path := tmp_path / f"in.{suffix}")
    tags = [*FACE, f"-Orientation#={orientation}", "-SubjectArea=40 30 20 40", "-SubjectLocation=40 30"]
    exiftool("-api", f"Compact={style}", *tags, path)
    data, notices = copied(path, "png")
    down, across = np.nonzero(read_photo(data).pixels[..., 0] > 128)
    box = np.array([across.mean(), down.mean(), np.ptp(across) + 1, np.ptp(down) + 1])
    after = tags_of(exiftool, tmp_path / "out.png", data)
    size = [after[f"XMP-mwg-rs:RegionAppliedToDimensions{side}"] for side in "WH"]
    assert (size, notices) == ([after["PNG:ImageWidth"], after["PNG:ImageHeight"]], "")
    face = [after[f"XMP-mwg-rs:RegionArea{part}"] for part in "XYWH"]
    np.testing.assert_allclose(np.multiply(face, size * 2), box, atol=1)
    np.testing.assert_allclose(np.array(after["ExifIFD:SubjectArea"].split(), int), box, atol=1)
    np.testing.assert_allclose(np.array(after["ExifIFD:SubjectLocation"].split(), int), box[:2], atol=1)


@pytest.mark.parametrize("orientation", [1, 6])
@pytest.mark.parametrize(
    ("tags", "name"),
    [
        (["-XMP-MP:RegionRectangle=0.1, 0.2, 0.3, 0.4"], "RegionRectangle"),
        (["-XMP-iptcExt:ImageRegionBoundaryX=0.2"], "RegionBoundaryX"),
        (["-XMP-exif:SubjectArea=7"], "SubjectArea"),
        ([*FACE, "-XMP-mwg-rs:RegionRotation=1.57"], "RegionAreaX"),
    ],
    ids=["Microsoft", "IPTC", "XMP", "tilted"],
)
def test_a_region_that_cannot_be_turned_is_left_out_by_name(exiftool, tmp_path, orientation, tags, name):
    PICTURE.save(path := tmp_path / "in.jpg")
    exiftool(*tags, f"-Orientation#={orientation}", "-XMP-dc:Rights=Ann", path)
    data, notices = copied(path, "jpg")
    after = tags_of(exiftool, tmp_path / "out.jpg", data)
    assert after["XMP-dc:Rights"] == "Ann"
    assert any(name in key for key in after) == ("upright" not in notices) == (orientation == 1)


@pytest.mark.parametrize(
    ("written", "is_link"),
    [
        ('t:provenance="https://example.org/manifests/urn-uuid-1"/>', True),
        ('t:provenance="self#jumbf=c2pa/a/c2pa.claim"/>', True),
        ('><t:provenance rdf:resource="photo.c2pa"/></rdf:Description>', True),
        ("><t:provenance>https://example.org/1</t:provenance></rdf:Description>", True),
        ('t:provenance="Gift: from the painter, in 1950"/>', False),
    ],
)
def test_a_link_to_a_manifest_goes_as_the_manifest_does(written, is_link):
    packet = (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description xmlns:t="http://purl.org/dc/terms/" t:title="Kept" {written}</rdf:RDF></x:xmpmeta>'
    )
    data, notices = copied(encoded("JPEG", xmp=packet.encode()), "jpg")
    assert (b"Kept" in data, b"provenance" in data) == (True, not is_link)
    assert (
        notices == "Left out, as it belongs to the unmarked pixels: the link to the C2PA manifest" * is_link
    )
