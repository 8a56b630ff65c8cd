import numpy as np
import pytest
import skimage.data
from PIL import Image

from attacks import LADDER_AXES, LADDERS, distortion

PHOTO = skimage.data.chelsea()[60:188, 120:280]


def damage(name):
    attacked = Image.fromarray(distortion(name)(PHOTO, np.random.default_rng(0)))
    return np.abs(np.asarray(attacked.resize(PHOTO.shape[1::-1]), float) - PHOTO).mean()


@pytest.mark.parametrize("ladder", LADDERS)
def test_a_ladder_climbs_from_mild_to_strong(ladder):
    names, strengths = LADDERS[ladder], list(LADDER_AXES[ladder].strengths)
    assert 5 <= len(names) <= 8
    assert [float(name.rpartition("_")[2]) for name in names] == strengths
    assert strengths in (sorted(set(strengths)), sorted(set(strengths), reverse=True))
    damages = [damage(name) for name in names]
    assert damages[0] < min(damages[-2:])
