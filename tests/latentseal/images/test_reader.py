import io
import shutil
import struct
import zlib

import cv2
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image, ImageCms, ImageFile

from latentseal import LatentSealError
from latentseal.images import find_images, read_photo, read_pixels

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
sides = st.integers(1, 12)
NOISE = np.random.default_rng(0).integers(0, 256, (24, 40, 3), dtype=np.uint8)
# How a camera stores an upright picture under each EXIF orientation.
STORED = {
    1: lambda a: a,
    2: np.fliplr,
    3: lambda a: np.rot90(a, 2),
    4: np.flipud,
    5: lambda a: a.swapaxes(0, 1),
    6: np.rot90,
    7: lambda a: np.rot90(a, 2).swapaxes(0, 1),
    8: lambda a: np.rot90(a, -1),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("reader")


def png(width, height, depth, colour_type, rows, **chunks):
    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, 0)
    parts = {"IHDR": header, **chunks, "IDAT": zlib.compress(rows), "IEND": b""}
    bodies = (name.encode() + data for name, data in parts.items())
    framed = (struct.pack(">I", len(b) - 4) + b + struct.pack(">I", zlib.crc32(b)) for b in bodies)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def refusal(path):
    with pytest.raises(LatentSealError) as caught:
        read_pixels(path)
    message = str(caught.value)
    assert message.startswith(f"{path}: ")
    assert "\n" not in message
    return message


@seeded
@given(
    arrays(np.uint8, st.tuples(sides, sides, st.just(4))),
    st.sampled_from(sorted(STORED)),
    st.sampled_from([".png", ".tif", ".webp"]),
)
def test_lossless_files_come_back_upright_with_their_alpha(folder, rgba, orientation, suffix):
    exif = Image.Exif()
    exif[274] = orientation
    path = folder / f"turned{suffix}"
    Image.fromarray(STORED[orientation](rgba).copy()).save(path, exif=exif, lossless=True, exact=True)
    photo = read_photo(path)
    np.testing.assert_array_equal(photo.pixels, rgba[..., :3])
    np.testing.assert_array_equal(255 if photo.alpha is None else photo.alpha, rgba[..., 3])
    np.testing.assert_array_equal(read_pixels(photo.to_image()), photo.pixels)


@seeded
@given(
    arrays(np.uint16, st.tuples(sides, sides, st.sampled_from([1, 3]))),
    st.sampled_from([".png", ".tif", ".pnm"]),
)
def test_16_bits_are_scaled_not_clipped(folder, samples, suffix):
    path = folder / f"deep{suffix}"
    assert cv2.imwrite(str(path), samples[..., ::-1])
    assert np.abs(read_pixels(path) - samples / 257).max() <= 1


@settings(seeded, max_examples=150)
@given(
    st.sampled_from(["PNG", "JPEG", "WEBP", "TIFF", "BMP", "GIF"]),
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), max_size=4),
    st.none() | st.integers(0, 3000),
)
def test_a_damaged_file_is_read_or_refused_in_one_line(folder, file_format, changes, length):
    exif, stream = Image.Exif(), io.BytesIO()
    exif.update({274: 6, 315: "someone"})
    Image.fromarray(NOISE).save(stream, file_format, exif=exif)
    content = bytearray(stream.getvalue())
    for place, value in changes:
        content[place] = value
    (path := folder / "damaged").write_bytes(content[:length])
    try:
        pixels = read_pixels(path)
    except LatentSealError:
        refusal(path)
    else:
        assert (pixels.dtype, pixels.shape[2:]) == (np.uint8, (3,))


@pytest.mark.parametrize("mode", Image.MODES)
def test_every_mode_shows_the_same_grey(mode):
    greys = {"LAB": (137, 128, 128), "YCbCr": (128, 128, 128), "HSV": (0, 0, 128), "CMYK": (0, 0, 0, 127)}
    greys |= {"RGBa": (128, 128, 128, 255), "La": (128, 255), "F": 0.5, "1": 1}
    if mode.startswith("I;16"):
        image = Image.frombytes(mode, (2, 2), b"\x80" * 8)
    elif mode in greys:
        image = Image.new(mode, (2, 2), greys[mode])
    else:
        image = Image.new("L", (2, 2), 128).convert(mode)
    np.testing.assert_allclose(read_pixels(image), 255 if mode == "1" else 128, atol=1)


def test_a_tiff_with_white_as_zero_is_not_a_negative(tmp_path):
    tifffile.imwrite(tmp_path / "scan.tif", np.zeros((4, 4), np.uint16), photometric="miniswhite")
    assert (read_pixels(tmp_path / "scan.tif") == 255).all()


def test_samples_of_unknown_range_are_refused(tmp_path):
    tifffile.imwrite(tmp_path / "depth.tif", np.full((4, 4), -3, np.float32))
    assert "white is unknown" in refusal(tmp_path / "depth.tif")


@pytest.mark.parametrize(
    ("depth", "colour_type", "row", "key"),
    [
        (1, 0, b"\x80", b"\0\1"),
        (2, 0, b"\x60", b"\0\1"),
        (4, 0, b"\xf3", b"\0\x0f"),
        (8, 0, b"\7\x08", b"\0\7"),
        (16, 0, b"\1\2\1\3", b"\1\2"),
        (8, 2, b"\1\2\3\1\2\4", b"\0\1\0\2\0\3"),
        (16, 2, b"\x80\1" * 3 + b"\1\x80" * 3, b"\x80\1" * 3),
    ],
)
def test_a_transparent_colour_becomes_alpha(tmp_path, depth, colour_type, row, key):
    (tmp_path / "keyed.png").write_bytes(png(2, 1, depth, colour_type, b"\0" + row, tRNS=key))
    assert read_photo(tmp_path / "keyed.png").alpha.tolist() == [[0, 255]]


def test_a_grey_profile_is_applied():
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    linear_curve = b"curv" + bytes(8)
    body = srgb[4:16] + b"GRAY" + srgb[20:128] + struct.pack(">I4sII", 1, b"kTRC", 144, 12) + linear_curve
    image = Image.new("L", (2, 2), 55)
    image.info["icc_profile"] = struct.pack(">I", len(body) + 4) + body
    photo = read_photo(image)
    np.testing.assert_allclose(photo.pixels, 255 * (1.055 * (55 / 255) ** (1 / 2.4) - 0.055), atol=1.5)
    assert "icc_profile" not in photo.info


@pytest.mark.parametrize("suffix", [".gif", ".png", ".webp", ".tif"])
def test_several_frames_are_refused(tmp_path, suffix):
    path = tmp_path / f"frames{suffix}"
    Image.fromarray(NOISE).save(path, save_all=True, append_images=[Image.fromarray(~NOISE)])
    assert "animated" in refusal(path)


def test_a_camera_jpeg_with_a_preview_is_one_photo(tmp_path):
    Image.fromarray(NOISE).save(
        tmp_path / "a.jpg", "MPO", save_all=True, append_images=[Image.new("RGB", (8, 8))]
    )
    assert read_pixels(tmp_path / "a.jpg").shape == NOISE.shape


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".webp", ".tif", ".bmp", ".gif"])
def test_a_truncated_file_is_refused_whatever_pillow_allows(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    Image.fromarray(NOISE).save(path := tmp_path / f"cut{suffix}")
    path.write_bytes(path.read_bytes()[:-300])
    assert "damaged" in refusal(path)
    assert ImageFile.LOAD_TRUNCATED_IMAGES


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (b"<html>Not found</html>", "not an image"),
        (b"\0\0\0\x18ftypheic" + bytes(20), "damaged"),
        (png(20_000, 10_001, 8, 2, b""), "200 megapixels"),
        (png(16_320, 12_240, 1, 0, bytes(9))[:-20], "truncated"),  # a 200-megapixel phone's size is allowed
    ],
    ids=range(5),
)
def test_other_files_get_their_reason(tmp_path, content, reason):
    (tmp_path / "photo.png").write_bytes(content)
    assert reason in refusal(tmp_path / "photo.png")


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "parquet"])
def test_packed_photos_get_the_advice_to_unpack_them(tmp_path, kind):
    (folder := tmp_path / "photos").mkdir()
    Image.new("RGB", (8, 8)).save(folder / "a.png")
    if kind == "parquet":
        pq.write_table(pa.table({"image": [(folder / "a.png").read_bytes()]}), path := tmp_path / "a.parquet")
    else:
        path = tmp_path / shutil.make_archive(str(tmp_path / "all"), kind, folder)
    assert "unpack it" in refusal(path)


def test_things_that_are_not_files(tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.png")
    assert "folder" in refusal(tmp_path)
    with pytest.raises(LatentSealError, match="not list"):
        read_pixels([1, 2])
    with pytest.raises(LatentSealError, match="no pixels"):
        read_pixels(Image.new("RGB", (0, 5)))


def test_find_images_takes_photos_and_leaves_litter(tmp_path):
    photos = ["A.JPG", "sub folder/deep/é t é.png", "z.webp"]
    for name in [
        *photos,
        ".DS_Store",
        "Thumbs.db",
        "._A.JPG",
        "__MACOSX/b.jpg",
        ".cache/c.png",
        "d.jpg/notes.txt",
    ]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "sub folder/loop").symlink_to(tmp_path)
    assert find_images(tmp_path) == [tmp_path / name for name in photos]
    with pytest.raises(LatentSealError, match="absent"):
        find_images(tmp_path / "absent")
