"""Run the examples of docs/extending.md as they are printed."""

import re
import sys
from pathlib import Path

import pytest

GUIDE = Path(__file__).parents[3] / "docs/extending.md"
FILES = dict(re.findall(r"^`(plugins/[\w.]+)`:\n\n```\w+\n(.*?)^```", GUIDE.read_text("utf-8"), re.S | re.M))


@pytest.fixture(autouse=True)
def plugins(run, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("plugins").mkdir()
    for name, content in FILES.items():
        Path(name).write_text(content)


@pytest.mark.parametrize("name", ["spread", "speckle", "chrf"])
def test_an_example_is_at_most_30_lines_and_is_listed(run, name):
    assert (FILES[f"plugins/{name}.yaml"] + FILES[f"plugins/{name}.py"]).count("\n") <= 30
    assert re.search(rf"^  {name} +(ready|needs a download)", run("list")[1], re.M)


@pytest.mark.slow
def test_the_baseline_keeps_the_contract_and_seals_a_photo(run):
    status, out, _ = run("check", "spread")
    assert status == 0, out
    assert run("embed", "cat.png", "out.png", "--text", "hi", "--method", "spread")[0] == 0
    assert run("extract", "out.png", "--method", "plugins/spread.yaml")[:2] == (0, "hi\n")


def test_the_attack_keeps_the_contract_until_it_is_broken(run):
    assert run("check", "speckle")[0] == 0
    Path("plugins/in_place.py").write_text(FILES["plugins/speckle.py"].replace("image.copy()", "image"))
    Path("plugins/in-place.yaml").write_text(FILES["plugins/speckle.yaml"].replace("speckle:", "in_place:"))
    status, out, _ = run("check", "in-place")
    assert status == 1
    assert "FAIL  it leaves its input alone" in out


@pytest.mark.full
def test_the_published_watermark_keeps_the_contract(run, monkeypatch):
    monkeypatch.setenv("ORT_DISABLE_TELEMETRY", "1")
    pytest.importorskip("onnxruntime")
    status, out, _ = run("check", "riva")
    assert status == 0, out


def test_the_metric_keeps_the_contract_until_its_direction_is_wrong(run):
    assert run("check", "chrf")[0] == 0
    Path("plugins/chrf.yaml").write_text(FILES["plugins/chrf.yaml"].replace("true", "false"))
    status, out, _ = run("check", "chrf")
    assert status == 1
    assert "FAIL  a perfect copy scores better" in out


@pytest.mark.parametrize("name", ["exact", "bleu4", "psnr", "ssim", "ssimulacra2", "bit_accuracy", "cosine"])
def test_our_own_metrics_keep_the_contract(run, name):
    status, out, _ = run("check", name)
    assert status == 0, out


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("confidence", ("", ""), "kept for another column"),
        ("ssim", ("", ""), "is taken by"),
        ("mine", ("[0, 100]", "[100, 0]"), "[lowest, highest]"),
        ("mine", ("kind: text", "kind: words"), "'text', 'image' or 'bits'"),
    ],
)
def test_a_faulty_metric_card_is_refused(run, name, change, words):
    Path(f"plugins/{name}.yaml").write_text(FILES["plugins/chrf.yaml"].replace(*change))
    status, _, error = run("list")
    assert status == 2 and words in error
