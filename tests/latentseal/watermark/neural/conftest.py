import pandas as pd
import pytest
from PIL import Image
from skimage import data

from latentseal.miniatures.models import MiniatureVideoSealRecipe


@pytest.fixture(scope="session")
def photos():
    """Landscape, portrait with odd sides, and taller than one strip of the JND."""
    return [data.chelsea(), data.astronaut()[:301, 100:303], data.coffee().transpose(1, 0, 2)[:, :150]]


@pytest.fixture(scope="session")
def miniature(tmp_path_factory):
    folder = tmp_path_factory.mktemp("miniature")
    MiniatureVideoSealRecipe().build(folder, folder)
    return folder


@pytest.fixture(scope="session")
def covers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("covers")
    paths = [str(folder / f"{index}.png") for index in range(5)]
    for index, path in enumerate(paths):
        Image.fromarray(data.coffee()[50 * index : 50 * index + 64, 200:264]).save(path)
    pd.DataFrame({"path": paths}).to_parquet(folder / "covers.parquet")
    return str(folder / "covers.parquet")
