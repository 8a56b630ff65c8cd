import pytest
from PIL import Image
from skimage import data
from tqdm import tqdm

import latentseal
from baselines.llmzip.vocabulary import Vocabulary
from latentseal.assets import locate
from latentseal.cli import main

WAYS = {
    "embed": lambda photo, out, text, method, truncate: latentseal.embed(
        photo, text, key="key", method=method, truncate=truncate
    ),
    "embed_file": lambda photo, out, text, method, truncate: latentseal.embed_file(
        photo, out, text, key="key", method=method, truncate=truncate
    ),
    "command": lambda photo, out, text, method, truncate: main(
        [
            "embed",
            photo,
            out,
            "--text",
            text,
            "--key",
            "key",
            "--method",
            method,
            *(["--truncate"] if truncate else []),
        ]
    ),
}


@pytest.fixture(scope="module")
def vocabulary():
    return Vocabulary(locate("smollm2-135m"))


@pytest.mark.parametrize("truncate", [False, True])
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("method", ["llmzip-lite", "llmzip-ecc-lite"])
def test_sealing_takes_one_pass_to_write_and_one_to_check(
    method, way, truncate, vocabulary, sweeps, tmp_path
):
    Image.fromarray(data.chelsea()).save(photo := str(tmp_path / "photo.png"))
    latentseal.fit("Hi", method=method)  # Loads the model.
    sweeps.clear()
    text = f"By {way}: {truncate}"
    WAYS[way](photo, str(tmp_path / "sealed.png"), text, method, truncate)
    symbols = len(vocabulary.encode(text)) + 1
    # A writer knows every symbol ahead; a reader must find one before it can feed the next.
    assert sweeps == [symbols] + [1] * symbols


@pytest.mark.parametrize("method", ["llmzip-lite", "llmzip-ecc-lite"])
def test_one_photo_shows_no_progress_bar_however_slow(method, monkeypatch, capfd):
    latentseal.fit("Hi", method=method)
    capfd.readouterr()
    start = tqdm.__init__
    monkeypatch.setattr(tqdm, "__init__", lambda *given, **options: start(*given, **options | {"delay": 0}))
    sealed = latentseal.embed(data.chelsea(), "A cat", key="k", method=method)
    assert latentseal.extract(sealed, key="k", method=method).text == "A cat"
    assert tuple(capfd.readouterr()) == ("", "")
