import pytest

from latentseal.bench.config import load_config, overlay
from latentseal.errors import LatentSealError


def test_a_name_wins_over_a_pattern_and_the_first_pattern_over_the_next():
    base = {"a1": {"x": 1, "y": [1]}, "a2": {"x": 1}, "b": {"x": 1}, "c": None, "d": {"x": 1}}
    changes = {"a*": {"y": [2]}, "*": None, "a2": {}, "c": {"x": 3, "*": 0}, "d": None, "new": {"*": 0}}
    assert overlay(base, changes) == {
        "a1": {"x": 1, "y": [2]},
        "a2": {"x": 1},
        "c": {"x": 3},
        "d": None,
        "new": {},
    }
    assert base["a1"]["y"] == [1]


def test_a_pilot_never_passes_as_results_nor_takes_the_full_runs_folder(tmp_path):
    full, pilot, again = (tmp_path / f"{name}.yaml" for name in ("full", "pilot", "again"))
    full.write_text("{results: kept, seed: 7, pairs: 99}")
    pilot.write_text(f"{{pilot_of: {full}, pairs: 2, meaningless: false}}")
    config = load_config(pilot, {"meaningless": False})
    assert (config.meaningless, config.results, config.seed, config.pairs) == (True, None, 7, 2)
    again.write_text(f"pilot_of: {pilot}")
    with pytest.raises(LatentSealError, match="is a pilot itself"):
        load_config(again)
