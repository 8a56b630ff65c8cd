"""`compile: true` trains as the plain loop does, and compiles only in its first step."""

import pandas as pd
import pytest
import torch
from torch._dynamo.utils import counters

from latentseal.training import loop
from tests.gpu.models import MINIATURE, Models
from tests.gpu.test_training import curves, recipe_of

pytestmark = pytest.mark.slow


# Tracing decides what is compiled again. Inductor's kernels take minutes more to build.
@pytest.mark.parametrize("backend", ["aot_eager", pytest.param("inductor", marks=pytest.mark.full)])
@pytest.mark.parametrize("name", ["watermarker", "autoencoder"])
def test_the_losses_are_the_plain_ones_and_nothing_is_compiled_again(name, backend, tmp_path, monkeypatch):
    models = Models(tmp_path, MINIATURE)
    changes = {
        # Two dozen augmentations are drawn, and the discriminator joins midway.
        "watermarker": {"discriminator_start": 6},
        # Dropout draws by the padded length, which is longer when compiled.
        "autoencoder": {"architecture": MINIATURE.architecture | {"dropout": 0}, "validation_samples": 4},
    }[name]
    training = {"steps": 12, "batch_size": 2, "log_every": 1, "validate_every": 5, "precision": "fp32"}
    # Adam magnifies rounding: at 1e-4, two plain runs on different numbers of threads drift apart by 1%.
    training |= {"learning_rate": 1e-5, "warmup_steps": 0}
    recipe_of(name, models, training, **changes).build(tmp_path / "plain", tmp_path)

    graphs, shapes, plain_step = [], set(), loop._Run._step

    def step(run, batch, number):
        plain_step(run, batch, number)
        graphs.append(counters["stats"]["unique_graphs"])
        shapes.add(getattr(batch, "shape", None))

    def compile_with_backend(network, compile=torch.compile, **options):
        return compile(network, **options | {"backend": backend, "options": None})

    monkeypatch.setattr(loop._Run, "_step", step)
    if backend != "inductor":
        monkeypatch.setattr(torch, "compile", compile_with_backend)
    torch.compiler.reset()
    counters.clear()
    recipe_of(name, models, training | {"compile": True}, **changes).build(tmp_path / "compiled", tmp_path)

    assert graphs[0] > 0
    assert {*graphs, counters["stats"]["unique_graphs"]} == {graphs[0]}
    assert name == "watermarker" or len(shapes) > 2
    compiled, plain = (curves(tmp_path / way) for way in ("compiled", "plain"))
    pd.testing.assert_series_equal(compiled, plain, rtol=1e-3, atol=1e-3)
