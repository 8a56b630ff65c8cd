import numba
import pytest

from latentseal.support.jit import jit


def double(number):
    return 2 * number


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_that_was_cut_short_is_made_again(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert jit(double)(2) == 4
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:20])
    for hits in (0, 1):
        assert (compiled := jit(double))(3) == 6
        assert compiled.stats.cache_hits.total() == hits
