import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms

from latentseal import LatentSealError
from latentseal.images import Photo, read_photo
from latentseal.images.destination import staged
from latentseal.images.formats import output_format
from latentseal.images.saving import readable_file
from latentseal.images.writer import require_format_fits

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
PIXELS = np.full((16, 24, 3), (200, 90, 30), np.uint8)
ALPHA = np.random.default_rng(0).integers(0, 256, (16, 24), dtype=np.uint8)


def saved(photo, path):
    file_format = output_format(path)
    require_format_fits(photo, str(path), file_format)
    path.write_bytes(readable_file(photo, photo.pixels, file_format, 95, lambda _: True).data)
    return path


@pytest.mark.parametrize("suffix", [".png", ".JPG", ".webp", ".tif", ".avif"])
def test_metadata_is_kept_without_the_orientation(tmp_path, suffix):
    exif = Image.Exif()
    exif.update({274: 6, 315: "A. Photographer", ExifTags.IFD.Exif: {36867: "2001:02:03 04:05:06"}})
    xmp = b'<x tiff:Orientation="6" dc:rights="mine"/>'
    Image.fromarray(PIXELS).save(tmp_path / "in.jpg", exif=exif, icc_profile=PROFILE, xmp=xmp)
    with Image.open(saved(read_photo(tmp_path / "in.jpg"), tmp_path / f"out{suffix}")) as image:
        tags = image.getexif()
        assert (image.size, tags.get(274, 1), tags[315]) == ((16, 24), 1, "A. Photographer")
        assert tags.get_ifd(ExifTags.IFD.Exif)[36867] == "2001:02:03 04:05:06"
        assert image.info["icc_profile"] == PROFILE
        assert b"mine" in image.info["xmp"]


def test_png_colour_chunks_are_kept(tmp_path):
    info = {"gamma": 0.45455, "srgb": 0, "chromaticity": (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)}
    assert read_photo(saved(Photo(PIXELS, info=info), tmp_path / "out.png")).info == info


@pytest.mark.parametrize(
    ("suffix", "alpha"),
    [*((suffix, ALPHA) for suffix in (".png", ".webp", ".tif", ".jp2")), (".gif", ALPHA // 128 * 255)],
)
def test_alpha_is_kept_exactly(tmp_path, suffix, alpha):
    with Image.open(saved(Photo(PIXELS, alpha), tmp_path / f"out{suffix}")) as image:
        np.testing.assert_array_equal(image.convert("RGBA").getchannel("A"), alpha)


@pytest.mark.parametrize(
    ("photo", "name", "reason"),
    [
        *((Photo(PIXELS, ALPHA), name, "transparency") for name in ("a.jpg", "a.bmp", "a.gif", "a.avif")),
        (Photo(np.zeros((1, 16384, 3), np.uint8)), "a.webp", "16383"),
        (Photo(PIXELS), "a.pgn", "Did you mean '.png'"),
        (Photo(PIXELS), "a", "without a suffix"),
    ],
)
def test_a_format_that_would_lose_something_is_refused(tmp_path, photo, name, reason):
    with pytest.raises(LatentSealError, match=reason):
        saved(photo, tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (old := tmp_path / "old.png").write_bytes(b"old")
    for out in (old, tmp_path / "new/folder/new.png"):
        with pytest.raises(LatentSealError, match="No space"), staged(out, force=True) as scratch:
            scratch.write_bytes(b"half")
            raise OSError(28, "No space left on device")
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_bytes() == b"old"


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    with (
        pytest.raises(LatentSealError, match="already exists"),
        staged(tmp_path / "a", force=False) as scratch,
    ):
        scratch.write_text("ours")
        (tmp_path / "a").write_text("theirs")
    assert (tmp_path / "a").read_text() == "theirs"


def test_replacing_keeps_links_and_permissions(tmp_path):
    (tmp_path / "private").touch(0o600)
    (tmp_path / "link").symlink_to("private")
    with staged(tmp_path / "link", force=True) as scratch:
        scratch.write_text("new")
    assert (tmp_path / "private").read_text() == "new"
    assert (tmp_path / "private").stat().st_mode & 0o777 == 0o600
