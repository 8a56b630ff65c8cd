import itertools

import pandas as pd
import pytest

from baselines.llmzip.exact import ExactModel
from latentseal.miniatures.models import MiniatureLanguageModel


@pytest.fixture(scope="session")
def sentences():
    parts = (["A cat", "The dog", "One bird"], ["sits on", "runs to", "looks at"], ["a mat.", "the door."])
    return [" ".join(words) for words in itertools.product(*parts)]


@pytest.fixture(scope="session")
def corpus(tmp_path_factory, sentences):
    folder = tmp_path_factory.mktemp("corpus")
    for split in ("train", "validation"):
        pd.DataFrame({"text": sentences}).to_parquet(folder / f"{split}.parquet")
    return str(folder)


@pytest.fixture(scope="session")
def miniature(tmp_path_factory, corpus):
    folder = tmp_path_factory.mktemp("miniature")
    MiniatureLanguageModel(corpus=corpus).build(folder, folder)
    return folder


@pytest.fixture
def sweeps(monkeypatch):
    """How many tokens the model has read in each sweep over its weights."""
    counts, read = [], ExactModel.read
    monkeypatch.setattr(
        ExactModel,
        "read",
        lambda self, states, runs: counts.append(sum(map(len, runs))) or read(self, states, runs),
    )
    return counts
