import json
import os
import runpy
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
import torch
from safetensors.torch import load_file

from latentseal.autoencoder.transformer.settings import AutoencoderTraining
from latentseal.errors import LatentSealError
from latentseal.training.batches import batch_indices
from latentseal.training.cost import COST_FILE
from latentseal.training.muon import Muon
from latentseal.training.settings import TrainingSettings

TOY_SCRIPT = Path(__file__).with_name("toy.py")
toy = SimpleNamespace(**runpy.run_path(str(TOY_SCRIPT)))


def weights(folder):
    return load_file(folder / "out/model.safetensors")


def files(folder):
    return {path.name: path.read_bytes() for path in (folder / "out").iterdir() if path.name != COST_FILE}


def cost(folder):
    return json.loads((folder / "out" / COST_FILE).read_text())


def curve(folder, split, metric):
    rows = pd.read_csv(folder / "out/curves.csv")
    return rows[(rows.split == split) & (rows.metric == metric)].set_index("step").value


def interrupt(folder, at, **changes):
    def stop(step):
        if step == at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        toy.run(folder, stop, **changes)


def torchrun(folder, *arguments):
    folder.mkdir(exist_ok=True)
    launcher = [sys.executable, "-m", "torch.distributed.run", "--standalone", "--local-addr=127.0.0.1"]
    return subprocess.run(
        [*launcher, "--nproc-per-node=2", TOY_SCRIPT, folder, *arguments],
        env=os.environ | {"CUDA_VISIBLE_DEVICES": "", "PYTHONPATH": str(TOY_SCRIPT.parents[3])},
        capture_output=True,
        text=True,
        timeout=600,
    )


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    toy.run(folder)
    return folder


@pytest.fixture(scope="module")
def two_processes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two")
    finished = torchrun(folder)
    assert finished.returncode == 0, finished.stderr
    return folder


def test_regression_finds_the_slopes(tmp_path):
    toy.run(tmp_path, steps=200)
    torch.testing.assert_close(weights(tmp_path)["line.weight"], toy.SLOPES, atol=1e-2, rtol=0)


def test_model_folder_has_trained_weights_and_curves(unbroken):
    assert set(files(unbroken)) == {"model.safetensors", "curves.csv"}
    assert {name.split(".")[0] for name in weights(unbroken)} == {"line", "forger", "critic"}
    assert "forger.1.running_mean" in weights(unbroken)
    assert list(curve(unbroken, "validation", "error").index) == [7, 14, 21, 28, 30]
    assert curve(unbroken, "train", "line").index[0] == 4
    assert curve(unbroken, "train", "critic").index[0] == 8
    assert not (unbroken / "scratch/checkpoint.pt").exists()


def test_a_group_moves_only_under_its_own_loss(tmp_path):
    toy.run(tmp_path, steps=toy.CRITIC_START)
    torch.manual_seed(0)
    initial = toy.Toy(None)
    assert torch.equal(weights(tmp_path)["critic.weight"], initial.critic.weight)
    assert not torch.equal(weights(tmp_path)["forger.0.weight"], initial.forger[0].weight)


@pytest.mark.parametrize(("at", "resumed_from"), [(3, 0), (10, 10), (27, 20)])
def test_resumes_to_the_same_bytes(tmp_path, unbroken, at, resumed_from):
    interrupt(tmp_path, at)
    assert not (tmp_path / "out").exists()
    steps = []
    toy.run(tmp_path, steps.append)
    assert steps == list(range(resumed_from, 30))
    assert files(tmp_path) == files(unbroken)


def test_the_best_weights_are_kept_across_a_kill(tmp_path, monkeypatch):
    seen = {}

    def validate(self, step):
        seen[step] = self.line.weight.clone()
        return {"error": abs(step - 7)}

    monkeypatch.setattr(toy.Toy, "keeps_lowest", "error")
    monkeypatch.setattr(toy.Toy, "validate", validate)
    interrupt(tmp_path, 25)
    toy.run(tmp_path)
    assert cost(tmp_path)["kept_step"] == 7
    assert torch.equal(weights(tmp_path)["line.weight"], seen[7])
    assert not torch.equal(seen[7], seen[30])


@pytest.mark.parametrize("change", [{"learning_rate": 0.01}, {"seed": 1}])
def test_checkpoint_of_other_settings_is_not_resumed(tmp_path, unbroken, change):
    interrupt(tmp_path, 15, **change)
    toy.run(tmp_path)
    assert files(tmp_path) == files(unbroken)


def test_a_run_resumes_with_another_number_of_workers(tmp_path, unbroken):
    interrupt(tmp_path, 15)
    steps = []
    toy.run(tmp_path, steps.append, workers=1)
    assert steps[0] == 10
    assert files(tmp_path) == files(unbroken)


def test_failed_write_keeps_the_last_checkpoint(tmp_path, unbroken, monkeypatch):
    def fill_the_disk(state, file):
        file.write(b"half")
        raise OSError("No space left on device")

    interrupt(tmp_path, 15)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(torch, "save", fill_the_disk)
        toy.run(tmp_path)
    steps = []
    toy.run(tmp_path, steps.append)
    assert steps[0] == 10
    assert files(tmp_path) == files(unbroken)


def test_validation_does_not_change_the_weights(tmp_path, unbroken):
    toy.run(tmp_path, validate_every=2)
    assert files(tmp_path)["model.safetensors"] == files(unbroken)["model.safetensors"]


def test_bf16_computes_in_bf16_and_stores_float32(tmp_path):
    toy.run(tmp_path, precision="bf16")
    assert set(curve(tmp_path, "train", "is_bf16")) == {1}
    assert weights(tmp_path)["line.weight"].dtype == torch.float32
    line = curve(tmp_path, "train", "line")
    assert line.iloc[-1] < line.iloc[0] / 4


def test_divergence_is_refused(tmp_path):
    with pytest.raises(LatentSealError, match=r"^Training diverged: '\w+' is (nan|inf) by step 4\. [^\n]+$"):
        toy.run(tmp_path, learning_rate=1e30)
    assert not (tmp_path / "out").exists()


def test_weights_that_the_last_step_spoils_are_not_saved(tmp_path):
    with pytest.raises(LatentSealError, match="diverged: the weights"):
        toy.run(tmp_path, steps=1, warmup_steps=0, learning_rate=1e30, weight_decay=1e30)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("wanted", [False, True])
def test_determinism_is_a_choice_that_ends_with_the_run(tmp_path, wanted, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    seen = []
    changes = {"deterministic": True} if wanted else {}
    toy.run(tmp_path, lambda _: seen.append(torch.are_deterministic_algorithms_enabled()), steps=1, **changes)
    assert (seen, torch.are_deterministic_algorithms_enabled()) == ([wanted], False)


def test_the_cost_counts_the_kept_steps_of_every_attempt(tmp_path, monkeypatch):
    clock = [0]

    def tick(step):
        clock[0] += 1
        if clock[0] == 15:
            raise KeyboardInterrupt

    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    with pytest.raises(KeyboardInterrupt):
        toy.run(tmp_path, tick)
    toy.run(tmp_path, tick)
    record = cost(tmp_path)
    assert record.pop("device")
    assert (record.pop("peak_gpu_memory_gb") is not None) == torch.cuda.is_available()
    timings = {"seconds": 30, "step_seconds": 1, "validation_seconds": 0}
    assert record == timings | {"steps": 30, "kept_step": 30, "samples": 20, "processes": 1}


def test_an_added_key_outdates_no_model_or_checkpoint_until_it_is_set():
    plain, changed = TrainingSettings(), TrainingSettings(muon_learning_rate=0.01)
    for spelling in (repr, TrainingSettings.model_dump_json):
        assert "muon" not in spelling(plain) and "muon" in spelling(changed)


@pytest.mark.parametrize("shape", [(8, 24), (24, 8)])
def test_muon_takes_torchs_steps(shape):
    torch.manual_seed(0)
    start = torch.randn(shape)
    ours, theirs = (torch.nn.Parameter(start.clone()) for _ in range(2))
    optimisers = Muon([ours], weight_decay=0.1), torch.optim.Muon([theirs], weight_decay=0.1)
    for gradient in torch.randn(4, *shape):
        ours.grad, theirs.grad = gradient.clone(), gradient.clone()
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = 0.1
            optimiser.step()
    assert (ours - theirs).norm() < 0.03 * (theirs - start).norm()  # Torch's works in bfloat16.


def test_a_run_with_muon_resumes_to_the_same_bytes(tmp_path, unbroken):
    toy.run(tmp_path / "whole", muon_learning_rate=0.05)
    interrupt(tmp_path, 15, muon_learning_rate=0.05)
    toy.run(tmp_path, muon_learning_rate=0.05)
    assert files(tmp_path) == files(tmp_path / "whole") != files(unbroken)


def test_every_epoch_is_a_new_permutation():
    stream = [index for step in range(5) for index in batch_indices(0, step, 8, 20)]
    assert sorted(stream[:20]) == sorted(stream[20:]) == list(range(20))
    assert stream[:20] != stream[20:]


def test_the_autoencoders_schedule_is_torchs_cosine_annealing_with_the_papers_settings():
    settings = AutoencoderTraining()
    total = settings.total_steps(samples=7 * settings.batch_size)
    optimiser = torch.optim.SGD([torch.zeros(1, requires_grad=True)], lr=5e-4)
    reference = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, T_max=100, eta_min=1e-6)
    for epoch in range(100):
        assert settings.learning_rate_at(7 * epoch, total) == pytest.approx(reference.get_last_lr()[0])
        optimiser.step()
        reference.step()


@pytest.mark.slow
def test_two_processes_take_the_steps_of_one(two_processes, unbroken):
    torch.testing.assert_close(weights(two_processes)["line.weight"], weights(unbroken)["line.weight"])
    ours, alone = (curve(folder, "train", "line").to_dict() for folder in (two_processes, unbroken))
    assert ours == pytest.approx(alone, rel=1e-4)
    assert cost(two_processes)["processes"] == 2


@pytest.mark.slow
def test_two_processes_resume_after_a_kill(tmp_path, two_processes):
    assert torchrun(tmp_path, "17").returncode != 0
    resumed = torchrun(tmp_path)
    assert resumed.returncode == 0, resumed.stderr
    assert (tmp_path / "steps.txt").read_text().split() == [*map(str, [*range(18), *range(10, 30)])]
    assert files(tmp_path) == files(two_processes)
