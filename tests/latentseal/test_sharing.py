"""A sealed JPEG survives what the README promises, or sealing says that it will not."""

import io
import pickle
import warnings

import numpy as np
import pytest
from PIL import Image, ImageDraw, JpegImagePlugin
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import latentseal
from latentseal import LatentSealWarning
from latentseal.watermark.lite import search

KEY, TEXT = "a key for the tests", "A red bus outside the station"
CHINESE = "版权所有：王小明，未经许可不得转载或商用"
LONG = (
    "Two children in yellow coats feed the ducks from a wooden bridge, while their grandfather reads a paper "
    "on the bench behind them and a small brown dog sleeps under it in the shade of an old willow."
)
PHOTOS = [Image.fromarray(photo()) for photo in (data.astronaut, data.coffee, data.chelsea, data.rocket)]


def saved(image, file_format="JPEG", **options):
    image.save(file := io.BytesIO(), file_format, **options)
    return file.getvalue()


def sealed(source, text=TEXT, **options):
    result = latentseal.embed_file(source, out := io.BytesIO(), text, key=KEY, **options)
    return out.getvalue(), result


def opened(file):
    return Image.open(io.BytesIO(file))


def psnr(first, second, mode="RGB"):
    return peak_signal_noise_ratio(*(np.asarray(opened(file).convert(mode)) for file in (first, second)))


def reads(image, text=TEXT):
    found = latentseal.extract(image, key=KEY)
    return found.trusted and found.text == text


def middle(image, share):
    across, down = (round(side * (1 - share) / 2) for side in image.size)
    return image.crop((across, down, image.width - across, image.height - down))


def screenshot():
    draw = ImageDraw.Draw(image := Image.new("RGB", (1920, 1080), "white"))
    draw.rectangle((0, 0, 1920, 60), (40, 60, 120))
    for top in range(100, 400, 60):
        draw.text((300, top), LONG[: top // 6], "black", font_size=16)
    return image


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("quality", [60, 75, 95])
@pytest.mark.parametrize("photo", [*PHOTOS, PHOTOS[1].resize((2048, 1365))], ids=range(5))
def test_a_jpeg_survives_a_crop_and_a_turn_and_grows_little(photo, quality):
    file, _ = sealed(source := saved(photo, quality=quality))
    assert len(file) <= 1.7 * len(source)
    assert psnr(source, file) > 41
    assert reads(saved(middle(opened(file), 0.8), quality=85))
    assert reads(middle(opened(file).rotate(3, Image.Resampling.BICUBIC), 0.9))


@pytest.mark.parametrize("subsampling", [0, 1, 2])
def test_only_the_marks_frequencies_get_finer_steps(subsampling):
    source = saved(PHOTOS[0], quality=70, subsampling=subsampling, progressive=True)
    before, after = opened(source), opened(sealed(source)[0])
    assert (JpegImagePlugin.get_sampling(after), after.info["progressive"]) == (subsampling, 1)
    old, new = (np.reshape(image.quantization[0], (8, 8)) for image in (before, after))
    # The mark has at most 123 cycles across 512 pixels, which is under 4 of a block's 8 frequencies.
    assert (new[1:3, 1:3] < old[1:3, 1:3]).all() and (new <= old).all()
    np.testing.assert_array_equal(new[6:, 6:], old[6:, 6:])


@pytest.mark.parametrize("kind", ["metadata", "image"])
def test_the_limit_on_size_counts_the_picture_alone(kind):
    plain = saved(PHOTOS[0], quality=60, optimize=True)
    source = opened(plain) if kind == "image" else plain + bytes(range(256)) * 1000
    with warnings.catch_warnings(action="ignore"):
        assert len(plain) < len(sealed(source)[0]) <= 1.7 * len(plain)


@pytest.mark.filterwarnings("ignore::latentseal.LatentSealWarning")
@pytest.mark.parametrize("quality", [60, 90])
def test_a_given_quality_is_obeyed(quality):
    file, _ = sealed(saved(PHOTOS[0], quality=75), quality=quality)
    assert opened(file).quantization == opened(saved(PHOTOS[0], quality=quality)).quantization


@pytest.mark.parametrize(("file_format", "quality"), [("JPEG", None), ("PNG", 75)])
def test_an_untouched_jpeg_is_read_without_a_search(monkeypatch, file_format, quality):
    sources = [saved(photo, file_format, quality=75) for photo in PHOTOS]
    files = [sealed(source, quality=quality, format="jpg")[0] for source in sources]
    monkeypatch.delattr(search.ColourSearch, "by_beacon")
    monkeypatch.delattr(search, "lattice_view")
    assert all(map(reads, files))


def test_the_warning_comes_exactly_when_jpeg_80_loses_the_mark():
    covers = [saved(PHOTOS[0], quality=90), saved(PHOTOS[3], "PNG"), saved(screenshot(), "PNG")]
    outcomes = []
    for source in covers:
        for text in (TEXT, CHINESE, LONG):
            with warnings.catch_warnings(record=True, action="always") as caught:
                file, result = sealed(source, text, truncate=True)
            told = [str(each.message) for each in caught]
            is_lost = not reads(saved(opened(file), quality=80), result)
            assert result.fragile == is_lost == any("survive" in each for each in told)
            assert list(result.warnings) == told
            outcomes.append(is_lost)
    assert 2 <= sum(outcomes) <= len(outcomes) - 2


@pytest.mark.parametrize(
    ("source", "text", "method", "cause"),
    [
        (saved(PHOTOS[0], quality=90), LONG, "latentseal-lite", "too little room"),
        (saved(PHOTOS[2], quality=90), LONG * 3, "bigram-ecc", "too little room"),
        (saved(screenshot(), "PNG"), TEXT, "bigram-ecc", "so faint"),
    ],
    ids=["long text, lite", "long text", "screenshot"],
)
def test_the_warning_names_the_cause_and_its_advice_helps(source, text, method, cause):
    with pytest.warns(LatentSealWarning, match=rf"survive.*{cause}.*shorter text.*--psnr \d+.*PNG") as caught:
        _, result = sealed(source, text, method=method, truncate=True)
    assert caught[-1].filename == __file__
    copy = pickle.loads(pickle.dumps(result))
    assert (copy, copy.fragile) == (str(result), True)
    psnr = float(result.warnings[-1].partition("--psnr ")[2].partition(")")[0])
    assert not sealed(source, text[:40], method=method, psnr=psnr)[1].fragile


def test_an_image_in_memory_is_judged_too():
    with pytest.warns(LatentSealWarning, match="survive"):
        image = latentseal.embed(screenshot(), TEXT, key=KEY)
    assert image.fragile and "survive" in image.warnings[-1] and not image.info
    assert not reads(saved(image, quality=85))
    sturdy = latentseal.embed(PHOTOS[0], TEXT, key=KEY)
    assert (sturdy.fragile, sturdy.warnings) == (False, ())


def test_a_jpegs_mark_is_fainter_to_pay_for_most_of_the_noise_of_its_tables():
    """In brightness, since any JPEG that is saved again also blurs its colour a little."""
    sources = [saved(photo, quality=75) for photo in PHOTOS]
    as_jpeg, as_png = (
        [psnr(source, sealed(source, format=kind)[0], "L") for source in sources] for kind in ("jpg", "png")
    )
    assert np.mean(as_jpeg) > np.mean(as_png) - 0.25
