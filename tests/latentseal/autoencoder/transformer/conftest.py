import pandas as pd
import pytest

from latentseal.miniatures.models import MiniatureBackbone


@pytest.fixture(scope="session")
def texts():
    return [
        "A red tram waits in the rain.",
        "A red kite hangs over the beach.",
        "Two dogs sleep under a table.",
        "Two dogs sleep",
        "Le café  coûte 3 €.",
        "The sign says [SEP] in white.",
    ]


@pytest.fixture(scope="session")
def corpus(tmp_path_factory, texts):
    """Validation repeats the training texts, since these tests ask only for overfitting."""
    folder = tmp_path_factory.mktemp("corpus")
    for split in ("train", "validation"):
        pd.DataFrame({"text": texts}).to_parquet(folder / f"{split}.parquet")
    return str(folder)


@pytest.fixture(scope="session")
def backbone(tmp_path_factory, corpus):
    folder = tmp_path_factory.mktemp("backbone")
    MiniatureBackbone(corpus=corpus, vocabulary=320).build(folder, folder)
    return folder
