import os
import shutil
import time

import numpy as np
import pytest
from safetensors.numpy import save_file

from baselines.llmzip import exact, stored
from baselines.llmzip.predictor import load_model


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LATENTSEAL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(stored, "_SMALLEST_BYTES", 0)
    return tmp_path / "cache"


@pytest.fixture
def load(tmp_path, miniature, cache, monkeypatch):
    """Gives the logits of a copy of the miniature, and whether its weights had to be prepared."""
    model, prepare = shutil.copytree(miniature, tmp_path / "model"), exact._prepare

    def run(adapter=None):
        calls = []
        monkeypatch.setattr(exact, "_prepare", lambda *args: calls.append(1) or prepare(*args))
        return load_model(model, adapter, 64).step([None], [5])[0].tobytes(), len(calls)

    return run


def refuse(*args, **options):
    raise PermissionError("read-only")


def test_weights_are_prepared_once_and_then_need_no_writing(load, monkeypatch):
    logits, prepared = load()
    monkeypatch.setattr(os, "mkdir", refuse)
    monkeypatch.setattr(stored, "_write", refuse)
    assert prepared == 1 and load() == (logits, 0)


def test_a_cache_that_cannot_be_written_changes_no_logit(load, cache, monkeypatch):
    cache.write_text("in the way")
    logits, _ = load()
    assert load() == (logits, 1)
    cache.unlink()
    with monkeypatch.context() as patch:
        patch.setattr(stored, "_write", lambda parts, folder: refuse((folder / "arrays.bin").touch()))
        assert load() == (logits, 1) and not list(cache.rglob("arrays.bin"))
    assert [load(), load()] == [(logits, 1), (logits, 0)]


def test_damaged_weights_are_prepared_again(load, cache):
    logits, _ = load()
    (file,) = cache.rglob("arrays.bin")
    time.sleep(0.02)  # File times move in ticks.
    file.write_bytes(bytes(file.stat().st_size))
    assert load() == (logits, 1)


def test_a_new_adapter_is_noticed_even_with_the_old_size_and_time(load, tmp_path):
    (adapter := tmp_path / "adapter").mkdir()
    (adapter / "adapter_config.json").write_text('{"r": 2, "lora_alpha": 2}')
    seen = {load()[0]}
    for seed in range(2):
        down, up = np.random.default_rng(seed).normal(size=(2, 64)).astype(np.float32)
        factors = {"lora_A": down.reshape(2, 32), "lora_B": up.reshape(32, 2)}
        file = adapter / "adapter_model.safetensors"
        time.sleep(0.02)
        save_file({f"layers.0.self_attn.v_proj.{name}.weight": f for name, f in factors.items()}, file)
        os.utime(file, ns=(0, 0))
        seen.add(load(adapter)[0])
    assert len(seen) == 3


def test_only_the_newest_models_are_kept(load, cache, tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "_MODELS_KEPT", 2)
    for _ in range(4):
        time.sleep(0.02)
        (tmp_path / "model" / "pytorch_model.bin").touch()
        assert load()[1] == 1
    assert len(list(cache.rglob("arrays.bin"))) == 2 and load()[1] == 0
