import os

import pytest

from latentseal.bench.runner import gpus


@pytest.mark.parametrize(
    ("ranks", "expected"), [(1, ["4", "6", "7", "4"]), (2, ["4,6,7", "4,6,7", "7,4,6", "6,4,7"])]
)
def test_each_job_or_rank_takes_a_gpu_of_its_own_until_all_are_busy(tmp_path, monkeypatch, ranks, expected):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    monkeypatch.setenv("WORLD_SIZE", str(ranks))
    seen = []
    for process in range(4):
        monkeypatch.setenv("LOCAL_RANK", str(process % ranks))
        gpus.take_free_gpu(["4", "6", "7"], tmp_path)
        seen.append(os.environ["CUDA_VISIBLE_DEVICES"])
    assert seen == expected


def test_a_gpu_that_torch_cannot_use_stops_the_job_unless_the_user_allows_the_cpu(monkeypatch):
    import torch

    def old_driver():
        import warnings

        warnings.warn("CUDA initialization: The NVIDIA driver on your system is too old", stacklevel=1)
        return False

    monkeypatch.setattr(torch.cuda, "is_available", old_driver)
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    with pytest.raises(gpus.UnusableGpuError, match=r"CUDA 13\.0: .*driver on your system is too old"):
        gpus.require_usable_gpu()
    monkeypatch.setenv(gpus.ON_CPU_VARIABLE, "1")
    gpus.require_usable_gpu()
