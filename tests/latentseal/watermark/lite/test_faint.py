"""Version 2 at the strength that each photo chooses."""

import cv2
import numpy as np
import pytest
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import attacks
from latentseal.errors import LatentSealError
from latentseal.metrics import Scorer
from latentseal.watermark.lite.channel import LiteChannel
from latentseal.watermark.strength import OwnStrength

OWN = OwnStrength(42)
CAPTION_COSINE = 0.75


@pytest.fixture(scope="module")
def covers(photos):
    return [photos[0], photos[1], data.rocket()]


@pytest.fixture(scope="module")
def faint(covers, mark):
    return [mark(cover, psnr=OWN) for cover in covers]


def change(cover, marked):
    return marked.astype(np.float32) - cover


def test_it_shows_far_less_than_at_42_db(covers, faint, mark):
    scorer = Scorer()
    for cover, image in zip(covers, faint, strict=True):
        own, strong = (scorer.score(cover, each, ["cvvdp", "ssimulacra2"]) for each in (image, mark(cover)))
        assert own["cvvdp"] > 9.83 > strong["cvvdp"]
        assert own["ssimulacra2"] > 86 > strong["ssimulacra2"]
        assert peak_signal_noise_ratio(cover, image) >= 42


@pytest.mark.parametrize(
    "name",
    [
        *("identity", "jpeg_60", "noise_10", "rotate_10", "rotate_90", "hflip", "greyscale", "hue_0.1"),
        *("paste", "story", "perspective_mirror_0.3", "elastic", "crop_9x16", "crop_50"),
    ],
)
def test_most_photos_still_carry_a_caption(faint, cosine, name):
    images = [attacks.distortion(name)(image, np.random.default_rng(5)) for image in faint]
    assert np.median([*map(cosine, images)]) > CAPTION_COSINE


def test_the_mark_is_found_in_a_camera_shot(faint, cosine):
    """Chance gives 0 +- 1/16. Blur and JPEG leave too little for every caption."""
    assert min(cosine(attacks.distortion("camera")(image, np.random.default_rng(5))) for image in faint) > 0.5


@pytest.mark.parametrize("flip", [0, 1])
@pytest.mark.parametrize("angle", [25, 140, 250])
def test_a_tilted_photo_is_found_on_a_busy_scene_at_any_angle(faint, cosine, angle, flip):
    """No attack of the project's made this image, and it has no border to go by."""
    warp = np.vstack([cv2.getRotationMatrix2D((256, 256), angle, 0.9), [1.5e-4, -1e-4, 1]])
    warp[:2] += 130 * warp[2]
    scene = cv2.resize(data.immunohistochemistry(), (800, 800))
    image = cv2.warpPerspective(
        cv2.flip(faint[0], 1) if flip else faint[0],
        warp,
        (800, 800),
        scene,
        borderMode=cv2.BORDER_TRANSPARENT,
    )
    assert cosine(image) > 0.85


def test_a_sky_and_the_edges_of_flat_art_change_by_about_a_level(mark, cosine):
    sky = np.linspace((40, 90, 180), (200, 215, 235), 400)[:, None].repeat(600, 1).astype(np.uint8)
    art = sky[:1, :1].repeat(400, 0).repeat(600, 1)
    art[:, np.arange(600) // 60 % 2 == 1] = (230, 200, 60)
    for cover, most in ((sky, 0.7), (art, 1.7)):
        image = mark(cover, psnr=OWN)
        luma = cv2.cvtColor(change(cover, image), cv2.COLOR_RGB2GRAY)
        assert np.sqrt(np.mean(luma**2, axis=0)).max() < most
        assert cosine(image) > 0.95


def test_texture_takes_more_of_the_mark_than_a_flat_area(mark):
    cover = np.full((400, 600, 3), (120, 130, 140), np.uint8)
    cover[:, 300:] = data.gravel()[:400, :300, None]
    changes = change(cover, mark(cover, psnr=OWN))
    assert changes[:, 320:].std() > 2.5 * changes[:, :280].std()


def test_grey_stays_grey(mark, cosine):
    image = mark(np.dstack([data.camera()] * 3), psnr=OWN)
    assert (image == image[..., :1]).all()
    assert cosine(image) > 0.98


@pytest.mark.parametrize("psnr", [42.4, 42.6, 46, 54])
def test_a_given_psnr_is_met(covers, mark, psnr):
    assert peak_signal_noise_ratio(covers[1], mark(covers[1], psnr=psnr)) == pytest.approx(psnr, abs=0.05)


@pytest.mark.parametrize("size", [(128, 128), (3000, 130), (131, 900), (2400, 1800)])
def test_any_size_comes_back(covers, mark, cosine, size):
    assert cosine(mark(cv2.resize(covers[1], size, interpolation=cv2.INTER_AREA), psnr=OWN)) > 0.85


def test_version_1_can_still_be_written_and_has_no_colour(covers, payload, cosine):
    cover = covers[1].clip(30, 225)
    (image,) = LiteChannel(version=1).embed([cover], payload[None], OWN)
    assert not np.ptp(change(cover, image), axis=2).any()
    assert peak_signal_noise_ratio(cover, image) == pytest.approx(42, abs=0.05)
    assert cosine(image) > 0.99
    with pytest.raises(LatentSealError, match="versions 1 and 2"):
        LiteChannel(version=3)
