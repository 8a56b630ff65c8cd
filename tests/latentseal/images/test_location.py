"""Leaving the position out, with exiftool as the writer and the judge, and a search of the bytes."""

import io
import json
import os
import re
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from latentseal.images import read_photo
from latentseal.images.destination import Destination
from latentseal.images.formats import named_format
from latentseal.images.settings import settings_for
from latentseal.images.writer import photo_file

PICTURE = Image.fromarray(np.random.default_rng(0).integers(0, 256, (32, 48, 3), dtype=np.uint8))
SUFFIXES = ["jpg", "png", "tif", "webp", "avif", "heic", "jp2", "gif", "ppm", "bmp"]
NOTICE = (
    "Left out, as it tells where the photo was taken "
    "(--keep-location keeps it; keep_location=True in Python): the GPS position"
)
GPS = 34853
# This is 48°51'29.63", or 48°51.4938', or 48.85823°.
LATITUDE = (48, 1, 51, 1, 2963, 100)
TRACES = [
    *(struct.pack(f"{order}6I", *LATITUDE) for order in "<>"),
    *(
        text.encode(encoding)
        for text in ("51.4938", "48.8582", "2963/")
        for encoding in ("ascii", "utf-16-le")
    ),
]
POSITION = [
    "-GPS:GPSLatitude=48 51 29.63", "-GPS:GPSLatitudeRef=N", "-GPS:GPSLongitude=2.2945",
    "-GPS:GPSAltitude=35", "-GPS:GPSAreaInformation=Home",
    "-XMP-exif:GPSLatitude=48.85823", "-XMP-exif:GPSDestLatitude=48.85823", "-XMP-exif:GPSAltitude=35",
    "-XMP-drone-dji:GPSLatitude=48.85823", "-XMP-drone-dji:GPSLongtitude=2.2945",
    "-XMP-drone-dji:Latitude=48.85823", "-XMP-drone-dji:AbsoluteAltitude=35",
    "-XMP-iptcExt:LocationShownGPSLatitude=48.85823", "-XMP-dwc:DCDecimalLatitude=48.85823",
]  # fmt: skip
OTHERS = [
    "-IFD0:Artist=José", "-ExifIFD:ISOSpeedLatitudeyyy=200", "-XMP-exifEX:ISOSpeedLatitudeyyy=200",
    "-XMP-dc:Rights=José", "-XMP-iptcExt:LocationShownCity=Paris", "-IPTC:City=Paris",
]  # fmt: skip


def written(photo, suffix):
    if suffix == "heic":
        pytest.importorskip("pillow_heif")
    file_format = named_format(suffix)
    return photo_file(photo, file_format, next(settings_for(photo, file_format, 90)).options)


def encoded(file_format, **options):
    PICTURE.save(stream := io.BytesIO(), file_format, **options)
    return stream.getvalue()


def exif_with(tags):
    (exif := Image.Exif()).update(tags)
    return exif.tobytes()


def in_jpeg(marker, body):
    return b"\xff\xd8" + struct.pack(">BBH", 255, marker, len(body) + 2) + body + encoded("JPEG")[2:]


def in_png(texts, chunks=()):
    info = PngImagePlugin.PngInfo()
    for keyword, value in texts.items():
        info.add_text(keyword, value, zip=True)
    for kind, body in chunks:
        info.add(kind, body)
    return encoded("PNG", pnginfo=info)


def in_jp2(kind, body):
    plain = encoded("JPEG2000")
    place = plain.index(b"jp2c") - 4
    return plain[:place] + struct.pack(">I4s", len(body) + 8, kind) + body + plain[place:]


def raw_profile(kind, data):
    return {f"Raw profile type {kind}": f"\n{kind}\n{len(data):8}\n{data.hex()}\n"}


def resource(number, value):
    return struct.pack(">4sHHI", b"8BIM", number, 0, len(value)) + value + bytes(len(value) % 2)


def packet(attributes="", elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description xmlns:e="http://ns.adobe.com/exif/1.0/" e:FNumber="28/10"{attributes}>{elements}'
        "<e:UserComment><rdf:Alt><rdf:li>Kept</rdf:li></rdf:Alt></e:UserComment>"
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def tags_of(exiftool, path, data):
    """All the tags, but for those that tell the size of the file and where its parts lie."""
    path.write_bytes(data)
    found = json.loads(exiftool("-j", "-ee", "-a", "-u", "-G1", "-n", path))[0]
    return {tag: value for tag, value in found.items() if not re.search("^System:|Offset|MediaData", tag)}


def is_position(tag):
    return bool(re.search("GPS|(Latitude|Longitude|Altitude)$", tag))


def has_trace(data):
    return any(trace in data or trace.hex().encode() in data.replace(b"\n", b"") for trace in TRACES)


EXIF = exif_with({315: "Ann", GPS: {1: "N", 2: (48.0, 51.0, 29.63)}})
XMP = packet(' e:GPSLatitude="48,51.4938N"')


@pytest.mark.parametrize("source", SUFFIXES[:8])
def test_the_position_goes_and_all_else_stays(exiftool, tmp_path, source):
    (path := tmp_path / f"in.{source}").write_bytes(written(read_photo(PICTURE), source).data)
    exiftool(*POSITION, *OTHERS, path)
    photo = read_photo(path)
    for target in SUFFIXES if source == "jpg" else [source]:
        out = tmp_path / f"out.{target}"
        kept, (data, notices) = written(photo, target).data, written(photo.without_location(), target)
        before = tags_of(exiftool, out, kept)
        assert has_trace(kept) == any(map(is_position, before)) == (target not in ("ppm", "bmp"))
        others = {tag: value for tag, value in before.items() if not is_position(tag)}
        after = tags_of(exiftool, out, data)
        # This structure held only the latitude, and stays behind empty.
        assert not after.pop("XMP-dwc:DCTermsLocation", "").strip()
        assert after == others, target
        assert not has_trace(data) and notices.count(NOTICE) == 1, target


@pytest.mark.parametrize(
    ("attributes", "elements"),
    [
        (" e:GPSLatitude = '48,51.4938N'\ne:GPSVersionID='2.2.0.0'", ""),
        (' drone-dji:GpsLatitude="+48.85823" drone-dji:LRFTargetLat="48.85823"', ""),
        (' app:home_lat="48.85823" app:PoseLatitudeDegrees="48.85823"', ""),
        ("", "<e:GPSLatitude\n>48,51.4938N</e:GPSLatitude\n><e:GPSLongitude/>"),
        ("", '<GPSLatitude xmlns="http://ns.adobe.com/exif/1.0/">48,51.4938N</GPSLatitude>'),
        ("", '<e:GPSLatitude rdf:parseType="Resource"><rdf:value>48,51.4938N</rdf:value></e:GPSLatitude>'),
        ("", "<geo:lat><![CDATA[48.85823]]></geo:lat><geo:long>2.2945</geo:long>"),
        ("", "<e:GPSLatitude>48,51.4938N</e:GPSLatitude>" * 200),
    ],
    ids=["attributes", "drone", "other", "spaces", "no prefix", "nested", "W3C", "many"],
)
def test_xmp_loses_the_position_in_any_spelling_and_no_other_byte(attributes, elements):
    photo = read_photo(encoded("JPEG", xmp=packet(attributes, elements))).without_location()
    data, notices = written(photo, "jpg")
    assert (Image.open(io.BytesIO(data)).info["xmp"], notices) == (packet(), [NOTICE])


def test_extended_xmp_loses_the_position_and_still_reads(exiftool, tmp_path):
    long = "é" * 40_000
    source = encoded("WEBP", xmp=packet(f' e:ImageUniqueID="{long}" e:GPSLatitude="48,51.4938N"'))
    photo = read_photo(written(read_photo(source), "jpg").data)
    assert has_trace(photo.metadata.extended_xmp)
    for suffix in ("jpg", "png"):
        data, notices = written(photo.without_location(), suffix)
        found = tags_of(exiftool, tmp_path / f"out.{suffix}", data)
        assert (found["XMP-exif:ImageUniqueID"], has_trace(data), notices) == (long, False, [NOTICE])


def with_note(note):
    return encoded("JPEG", exif=exif_with({GPS: {2: (48.0, 51.0, 29.63)}, 34665: {37500: note}}))


def with_comment(comment):
    return encoded("JPEG", exif=exif_with({34665: {37510: comment}}))


def in_photoshop(number, value):
    return in_jpeg(0xED, b"Photoshop 3.0\0" + resource(number, value))


GEOTIFF = {33922: (0.0, 0.0, 0.0, 2.2945, 48.85823, 0.0), 34737: "WGS 84|"}
GEOJP2 = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03") + encoded("TIFF", tiffinfo=GEOTIFF)
NMEA = b"$GPRMC,123519,A,4851.4938,N,00217.670,E"
HIDING_PLACES = {
    "PNG's EXIF profile": (in_png(raw_profile("exif", EXIF)), "png", ""),
    "PNG's XMP profile": (in_png(raw_profile("xmp", XMP)), "png", ""),
    "PNG's other profile": (in_png(raw_profile("APP3", EXIF)), "png", "PNG text 'Raw profile type APP3'"),
    "ImageMagick's": (in_png({"exif:GPSLatitude": "48/1, 51/1, 2963/100", "exif:GPSInfo": "9"}), "png", ""),
    "XMP as a text": (in_png({"XMP": XMP.decode()}), "png", "PNG text 'XMP'"),
    "JSON": (in_png({"app": '{"latitude": 48.85823}'}), "png", "PNG text 'app'"),
    "zxIf": (in_png({}, [(b"zxIf", zlib.compress(EXIF))]), "png", "the PNG's zxIf chunk"),
    "Photoshop's XMP": (in_photoshop(0x424, XMP), "jpg", ""),
    "Photoshop's other": (in_photoshop(4000, EXIF), "jpg", "Photoshop's resource 4000"),
    "keyword": (in_photoshop(0x404, b"\x1c\2\x19\0\x10geo:lat=48.85823"), "jpg", "an IPTC text"),
    "XMP keyword": (encoded("JPEG", xmp=packet("", "<a>geo:lat=48.85823</a>")), "jpg", "an XMP text"),
    "unclosed XMP": (encoded("JPEG", xmp=packet("", "<e:GPSLatitude>48,51.4938N")), "jpg", "XMP"),
    "UTF-16 XMP": (encoded("WEBP", xmp=XMP.decode().encode("utf-16-le")), "webp", ""),
    "EXIF in APP3": (in_jpeg(0xE3, EXIF), "jpg", "the JPEG's APP3 data"),
    "oddly headed XMP": (in_jpeg(0xE1, b"XMP\0" + XMP), "jpg", "the JPEG's APP1 data"),
    "FLIR": (in_jpeg(0xE1, b"FLIR\0" + TRACES[0]), "jpg", "the JPEG's APP1 data"),
    "GoPro": (in_jpeg(0xE6, b"GoPro\0GPS5" + TRACES[0]), "jpg", "the JPEG's APP6 data"),
    "comment": (in_jpeg(0xFE, b"Lat: N 48.85823 Lon: E 2.2945"), "jpg", "the comment"),
    "ISO 6709": (with_comment(b"ASCII\0\0\0+48.8582+002.2945/"), "jpg", "EXIF UserComment"),
    "UTF-16": (with_comment(b"UNICODE\0" + "lat=48.8582".encode("utf-16-le")), "jpg", "EXIF UserComment"),
    "note, II": (with_note(b"note" + TRACES[0]), "jpg", "the maker note"),
    "note, MM": (with_note(b"note" + TRACES[1]), "jpg", "the maker note"),
    "note, NMEA": (with_note(NMEA), "jpg", "the maker note"),
    "GeoTIFF": (encoded("TIFF", tiffinfo=GEOTIFF), "tif", ""),
    "GeoJP2": (in_jp2(b"uuid", GEOJP2), "jp2", "the JPEG 2000's 'uuid' box"),
    "GML": (in_jp2(b"asoc", b"\0\0\0\x10lbl gml.data48.85823"), "jp2", "the JPEG 2000's 'asoc' box"),
}  # fmt: skip


@pytest.mark.parametrize(("source", "suffix", "name"), HIDING_PLACES.values(), ids=HIDING_PLACES)
def test_the_position_goes_wherever_it_lies(exiftool, tmp_path, source, suffix, name):
    photo = read_photo(source).without_location()
    data, notices = written(photo, suffix)
    assert notices == [f"{NOTICE}; {name}" if name else NOTICE]
    assert not has_trace(data) and b"zxIf" not in data and b"WGS" not in data
    found = tags_of(exiftool, tmp_path / f"out.{suffix}", data)
    assert not any(map(is_position, found)) and not has_trace(repr([found, photo.info]).encode())


def test_photoshops_copy_of_the_exif_is_never_written():
    assert not has_trace(written(read_photo(in_photoshop(0x422, EXIF[6:])).without_location(), "jpg").data)


def test_the_neighbours_of_a_position_stay():
    city, note = b"\x1c\2\x5a\0\5Paris", b"Apple iOS\0 a note"
    photo = read_photo(in_photoshop(0x404, b"\x1c\2\x19\0\x10geo:lat=48.85823" + city))
    assert photo.without_location().info["photoshop"] == {0x404: city}
    assert note in written(read_photo(with_note(note)).without_location(), "jpg").data
    photo = read_photo(in_png({"exif:GPSLatitude": "48/1", "exif:Make": "Canon"}))
    assert photo.without_location().info == {"exif:Make": "Canon"}


@pytest.mark.parametrize(
    "source",
    [
        encoded("JPEG"),
        encoded("JPEG", exif=exif_with({GPS: {0: b"\2\3\0\0"}})),
        encoded("JPEG", exif=exif_with({GPS: {1: "N", 2: (0.0, 0.0, 0.0), 6: 0.0, 18: "WGS-84"}})),
        encoded("JPEG", xmp=packet(' e:GPSVersionID="2.2.0.0" d:GpsLatitude="+0.000000"')),
        encoded("JPEG", xmp=packet(' e:ISOSpeedLatitudeyyy="200" film:ExposureLatitude="2.500"')),
        in_png(
            {"exif:GPSLatitude": "0/1, 0/1, 0/100", "parameters": "flat:1.331, (long:1.331), at latitude 60"}
        ),
        in_jpeg(0xE6, b"GoPro\0DEVC"),
    ],
    ids=["bare", "version", "no fix", "no fix in XMP", "film", "words", "GoPro"],
)
def test_a_photo_without_a_position_is_unchanged(source):
    photo = read_photo(source)
    assert (
        photo.without_location() is photo and not written(photo, "png" if b"PNG" in source[:4] else "jpg")[1]
    )


@pytest.mark.parametrize("file_format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF"])
def test_a_pil_image_loses_it_too_and_the_original_keeps_it(file_format):
    photo = read_photo(Image.open(io.BytesIO(encoded(file_format, exif=EXIF))))
    exif = photo.without_location().to_image().getexif()
    assert (exif[315], GPS in exif) == ("Ann", False)
    assert has_trace(photo.info["exif"]) and has_trace(written(photo, "jpg").data)


def test_only_the_inputs_own_file_counts_as_in_place(tmp_path):
    PICTURE.save(photo := tmp_path / "a.png")
    PICTURE.save(tmp_path / "other.png")
    (tmp_path / "soft.png").symlink_to(photo)
    os.link(photo, tmp_path / "hard.png")
    names = ["a.png", "soft.png", "hard.png", "other.png", "new.png"]
    outputs = [Destination(out, None, force=True) for out in [*(tmp_path / n for n in names), io.BytesIO()]]
    with photo.open("rb") as file, Image.open(photo) as image:
        for source in (photo, str(photo), file, image):
            assert [out.replaces(source) for out in outputs] == [True, True, False, False, False, False]
    (upload := io.BytesIO(photo.read_bytes())).name = str(photo)
    assert not any(outputs[0].replaces(source) for source in (upload, upload.getvalue(), PICTURE))
