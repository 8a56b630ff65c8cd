import io
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageDraw, ImageOps
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import latentseal
from latentseal import LatentSealError, LatentSealWarning
from latentseal.images import find_images, read_photo
from latentseal.watermark.lite.channel import LiteChannel

KEY, TEXT = "a key for the tests", "A cat looks at the camera."
PHOTO = Image.fromarray(data.chelsea())
RAMP = Image.linear_gradient("L").resize(PHOTO.size)


def assert_reads(image, text=TEXT):
    found = latentseal.extract(image, key=KEY)
    assert (found.text, found.trusted) == (text, True)


def psnr(first, second):
    return peak_signal_noise_ratio(np.asarray(first.convert("RGB")), np.asarray(second.convert("RGB")))


def page():
    image = Image.new("RGB", (600, 800), "white")
    for top in range(40, 760, 24):
        ImageDraw.Draw(image).text(
            (40, top), f"Line {top} of black text on a white page. " * 2, "black", font_size=15
        )
    return image


@pytest.mark.filterwarnings("error")
def test_without_a_psnr_a_smooth_photo_gets_a_fainter_mark_than_a_busy_one():
    covers = [PHOTO, PHOTO.resize((45, 30)).resize(PHOTO.size, Image.Resampling.BICUBIC)]
    busy, smooth = (psnr(cover, latentseal.embed(cover, TEXT, key=KEY)) for cover in covers)
    assert 42 <= busy < smooth - 2


def test_a_mark_that_the_file_loses_is_made_stronger_with_a_warning(tmp_path):
    cover, out = Image.new("RGB", (600, 400), (90, 140, 200)), tmp_path / "sealed.jpg"
    with pytest.warns(LatentSealWarning, match=r"sealed at (4\d(\.\d)?) dB, which may show"):
        latentseal.embed_file(cover, out, TEXT, key=KEY, quality=50)
    assert_reads(out)
    with pytest.raises(LatentSealError, match="destroys the mark"):
        latentseal.embed_file(cover, tmp_path / "faint.jpg", TEXT, key=KEY, quality=50, psnr=52)


@pytest.mark.filterwarnings("ignore:.*which may show")
@pytest.mark.parametrize("first_psnr", [None, 42])
def test_an_overwritten_message_does_not_come_back_after_an_edit(first_psnr):
    old = latentseal.embed(data.rocket(), "An older message.", key=KEY, psnr=first_psnr)
    assert_reads(latentseal.embed(old, TEXT, key=KEY).rotate(10))


@pytest.mark.parametrize("target", [38, 42, 47])
def test_the_mark_has_the_psnr_asked_for_and_the_cover_is_untouched(target):
    cover = PHOTO.copy()
    marked = latentseal.embed(cover, TEXT, key=KEY, psnr=target)
    assert psnr(PHOTO, marked) == pytest.approx(target, abs=0.1)
    assert cover == PHOTO
    assert_reads(marked)


@pytest.mark.parametrize(
    ("method", "other"), [("bigram-ecc", "latentseal-lite"), ("latentseal-lite", "bigram-ecc")]
)
def test_either_default_is_read_from_one_reading_unless_the_other_is_named(monkeypatch, method, other):
    marked = latentseal.embed(PHOTO, TEXT, key=KEY, method=method)
    assert not latentseal.extract(marked, key=KEY, method=other).trusted
    readings, read = [], LiteChannel.extract
    monkeypatch.setattr(LiteChannel, "extract", lambda *given: readings.append(1) or read(*given))
    assert_reads(marked)
    assert len(readings) == 1


def test_by_default_like_messages_leave_unlike_marks():
    texts = [f"A red bus outside the station at {hour}" for hour in ("noon", "night")]
    first, second = LiteChannel().extract(
        [np.array(latentseal.embed(PHOTO, text, key=KEY)) for text in texts]
    )
    assert abs(first @ second) < 4 / 256**0.5  # Four standard deviations for unrelated unit vectors.


def test_unmarked_and_wrong_key_are_not_trusted():
    assert not latentseal.extract(PHOTO, key=KEY).trusted
    assert not latentseal.extract(latentseal.embed(PHOTO, TEXT, key=KEY), key=KEY + ".").trusted
    assert not latentseal.extract(Image.new("RGB", (1, 1)), key=KEY).trusted


@pytest.mark.parametrize("kind", ["white", "black", "grey", "red", "page", "odd"])
def test_hard_covers_carry_the_message(kind):
    special = {"page": page, "odd": lambda: PHOTO.resize((255, 257))}
    cover = special[kind]() if kind in special else Image.new("RGB", (400, 300), kind)
    assert_reads(latentseal.embed(cover, TEXT, key=KEY))


@pytest.mark.parametrize("size", [(1, 1), (32, 32), (4000, 20)])
def test_a_small_cover_is_refused_with_the_smallest_size(tmp_path, size):
    with pytest.raises(LatentSealError, match=r"smallest .* \d+x\d+"):
        latentseal.embed_file(PHOTO.resize(size), tmp_path / "out.png", TEXT, key=KEY)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("mode", "suffix"), [("RGBA", ".png"), ("LA", ".png"), ("P", ".png"), ("RGBA", ".webp")]
)
def test_alpha_is_kept_exactly(tmp_path, mode, suffix):
    cover = PHOTO.copy()
    cover.putalpha(RAMP.point(lambda level: max(0, 2 * level - 255)))
    cover.convert(mode).save(source := tmp_path / "in.png")
    latentseal.embed_file(source, out := tmp_path / f"out{suffix}", TEXT, key=KEY)
    with Image.open(source) as before, Image.open(out) as after:
        np.testing.assert_array_equal(after.getchannel("A"), before.convert("RGBA").getchannel("A"))
    assert_reads(out)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_so_viewers_agree(tmp_path, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    PHOTO.save(source := tmp_path / "in.jpg", exif=exif, quality=95)
    latentseal.embed_file(source, tmp_path / "out.jpg", TEXT, key=KEY)
    with Image.open(source) as before, Image.open(tmp_path / "out.jpg") as after:
        for viewed in (ImageOps.exif_transpose(after), Image.fromarray(np.asarray(after))):
            assert psnr(ImageOps.exif_transpose(before), viewed) > 37
            assert_reads(viewed)


@pytest.mark.filterwarnings("ignore:.*8 bits a sample")
@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("grey.jpg", "L", {}),
        ("deep.png", "I;16", {}),
        ("print.jpg", "CMYK", {}),
        ("progressive.jpg", "RGB", {"progressive": True}),
        (
            "profile.jpg",
            "RGB",
            {"icc_profile": ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()},
        ),
        ("scan.tif", "RGB", {"compression": "tiff_lzw"}),
        ("old.bmp", "RGB", {}),
        ("palette.gif", "RGB", {}),
    ],
)
def test_other_kinds_of_file_look_the_same_afterwards(tmp_path, name, mode, options):
    look = PHOTO.convert("L") if mode in ("L", "I;16") else PHOTO
    cover = (
        Image.fromarray(np.asarray(look).astype(np.uint16) * 257) if mode == "I;16" else look.convert(mode)
    )
    cover.save(tmp_path / name, **options, **({"quality": 95} if name.endswith(".jpg") else {}))
    latentseal.embed_file(tmp_path / name, out := tmp_path / f"sealed {name}", TEXT, key=KEY)
    with Image.open(out) as after:
        assert psnr(look, after) > 33
        assert after.info.get("icc_profile") == options.get("icc_profile")
    assert_reads(out)


@pytest.mark.parametrize(
    "text",
    [
        "猫が好き", "مرحبا بالعالم", "Crème brûlée, e\u0301", "👩‍🔬🙂", "MiXeD", "a", " leading",
        "123e4567-e89b-12d3-a456-426614174000", "https://example.org/a?b=1&c=%20", "007", "two  spaces ",
        "line\nbreak\r\n", "<script>=1+1 50% & $x_1 a|b", "\x1b[2J\0", "<|endoftext|>",
        "It goes on and on. " * 30, "長い文章" * 40,
    ],
    ids=lambda text: ascii(text[:12]),
)  # fmt: skip
def test_a_text_comes_back_exactly_or_is_refused_with_what_fits(text):
    start = latentseal.fit(text)
    assert start and text.startswith(start)
    if start != text:
        with pytest.raises(LatentSealError, match=f"first {len(start)} of its {len(text)} characters"):
            latentseal.embed(PHOTO, text, key=KEY)
    assert_reads(latentseal.embed(PHOTO, text, key=KEY, truncate=start != text), start)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"text": ""}, "empty"),
        ({"text": b"bytes"}, "must be a string"),
        ({"text": "caf\udce9"}, "Unicode"),
        ({"key": ""}, "key"),
        ({"key": 1234}, "key"),
        ({"psnr": float("nan")}, "PSNR"),
        ({"psnr": "42"}, "PSNR"),
        ({"method": "latentseal-lit"}, "Did you mean 'latentseal-lite'"),
        ({"method": None}, "name or a card"),
        ({"method": "absent.yaml"}, "No such file"),
    ],
)
def test_bad_arguments_are_refused(change, reason):
    with pytest.raises(LatentSealError, match=reason):
        latentseal.embed(**{"image": PHOTO, "text": TEXT, "key": KEY, **change})


def test_a_cover_that_drowns_the_mark_is_refused():
    noise = np.random.default_rng(0).integers(0, 256, (128, 128, 3), dtype=np.uint8)
    with pytest.raises(LatentSealError, match="does not read back"):
        latentseal.embed(Image.fromarray(noise), TEXT, key=KEY, psnr=60)


def test_a_format_that_destroys_the_mark_leaves_the_old_file(tmp_path):
    (out := tmp_path / "out.jpg").write_bytes(b"old")
    with pytest.raises(LatentSealError, match="Saving as JPEG destroys"):
        latentseal.embed_file(PHOTO, out, TEXT, key=KEY, psnr=48, quality=1, force=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_buffers_and_file_objects_work_in_silence(capfd):
    PHOTO.save(source := io.BytesIO(), "JPEG", quality=92)
    for image, asked, expected in [
        (source.getvalue(), None, "JPEG"),
        (np.asarray(PHOTO), None, "PNG"),
        (source, ".TIF", "TIFF"),
    ]:
        latentseal.embed_file(image, out := io.BytesIO(), TEXT, key=KEY, format=asked)
        assert Image.open(out).format == expected
        assert_reads(out.getvalue())
    assert capfd.readouterr() == ("", "")


def test_a_file_object_gets_nothing_unless_the_check_passes():
    with pytest.raises(LatentSealError, match="destroys"):
        latentseal.embed_file(PHOTO, out := io.BytesIO(), TEXT, key=KEY, psnr=48, quality=1, format="jpg")
    assert not out.getvalue()


@pytest.mark.parametrize(
    ("out", "asked", "reason"),
    [
        (io.StringIO(), None, "'wb'"),
        (3, None, "not int"),
        (io.BytesIO(), "pgn", "png"),
        ("a.png", "jpg", "match"),
    ],
)
def test_a_wrong_output_is_refused(out, asked, reason):
    with pytest.raises(LatentSealError, match=reason):
        latentseal.embed_file(PHOTO, out, TEXT, key=KEY, format=asked)


@pytest.mark.parametrize("suffix", [".jpg", ".webp"])
def test_the_quality_rises_until_the_mark_reads(tmp_path, suffix):
    PHOTO.save(source := tmp_path / f"coarse{suffix}", quality=4)
    with pytest.warns(LatentSealWarning, match=rf"coarse\{suffix}: Its own compression destroys"):
        latentseal.embed_file(source, out := tmp_path / f"new/out{suffix}", TEXT, key=KEY, psnr=46)
    assert_reads(out)


def test_the_returned_image_has_the_metadata_unless_it_is_stripped():
    (exif := Image.Exif())[315] = "José".encode()
    PHOTO.save(source := io.BytesIO(), "JPEG", exif=exif)
    assert "José".encode() in latentseal.embed(source, TEXT, key=KEY).info["exif"]
    assert "exif" not in latentseal.embed(source, TEXT, key=KEY, strip_metadata=True).info


@pytest.mark.full
def test_a_48_megapixel_photo_works():
    assert_reads(latentseal.embed(PHOTO.resize((8000, 6000), Image.Resampling.NEAREST), TEXT, key=KEY))


def test_the_default_method_needs_no_torch():
    code = (
        "import sys, latentseal; from PIL import Image;"
        "latentseal.embed(Image.new('RGB', (256, 256), 'grey'), 'hi', key='k');"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.full
@pytest.mark.filterwarnings("ignore::latentseal.LatentSealWarning")
def test_every_sample_file_works_or_gets_a_one_line_reason(test_data, tmp_path):
    sources = find_images(test_data / "image-formats")
    assert len(sources) > 150
    for source in sources:
        out = tmp_path / source.name
        try:
            latentseal.embed_file(source, out, TEXT, key=KEY)
        except LatentSealError as error:
            assert source.name in str(error) and "\n" not in str(error)
            assert source.name == "anim.webp" or min(read_photo(source).pixels.shape[:2]) < 256
            assert not out.exists()
        else:
            before, after = read_photo(source), read_photo(out)
            assert peak_signal_noise_ratio(before.pixels, after.pixels) > 28, source
            np.testing.assert_array_equal(before.alpha, after.alpha)
            assert before.info.get("icc_profile") == after.info.get("icc_profile")
            assert_reads(out)
