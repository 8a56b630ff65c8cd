import pytest

from latentseal.bench.config import Config, find_config, load_config
from latentseal.bench.results.provenance import concerns_paper

OWN_PHOTOS = {"covers": {"test": {"sources": ["my/photos"]}}}


@pytest.mark.parametrize("name", ["default", "coco-cpu", "paper", "released", "smoke"])
def test_the_built_in_experiments_concern_the_paper(name):
    assert concerns_paper(load_config(find_config(name)).model_dump(mode="json"))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"pairs": 5, "methods": ["mine"]}, True),
        (OWN_PHOTOS, False),
        ({"corpora": {"notes": {"source": "notes.csv"}}}, False),
        (
            {"corpora": {"a": {"source": "a.csv"}, "b": {"source": "asset:pixmo-cap", "evaluate": False}}},
            False,
        ),
        (OWN_PHOTOS | {"corpora": {"wiki": {"source": "asset:wikitext-103"}}}, True),
        (OWN_PHOTOS | {"corpora": {"wiki": {"source": "my/wiki", "format": "wikitext"}}}, True),
        (OWN_PHOTOS | {"corpora": {"coco": {"source": "my/annotations", "like": "coco"}}}, True),
    ],
)
def test_own_data_does_not_unless_it_is_a_copy_of_the_papers(settings, expected):
    assert concerns_paper(Config(**settings).model_dump(mode="json")) is expected
