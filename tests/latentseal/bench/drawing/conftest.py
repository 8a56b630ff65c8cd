"""Made-up runs, for everything that is built from samples: the tables, figures, scorecard and report."""

import json
import re
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from latentseal.bench.catalog import CATALOG
from latentseal.bench.report.page import build_report
from latentseal.bench.report.photos import build_examples
from latentseal.bench.report.scorecard import build_scorecard
from latentseal.bench.stages.drawing import draw_section

GROUPS = [
    group.name
    for group in CATALOG
    if group.study in (None, "variants") and group.name not in ("payloads", "seeds")
]
METHODS = ("latentseal-lite", "llmzip-lite")
SUITES = {
    "paper": ["identity", "jpeg_75", "noise_10"],
    "edits": ["erase_40"],
    "controls": ["unmarked", "wrong_key"],
}


def make_samples(methods=METHODS, corpora=("coco",), suites=SUITES, covers=24, pairs=48, psnr=42.0, seed=0):
    """Covers differ in difficulty. Every second method has bits in place of a confidence score."""
    rng = np.random.default_rng(seed)
    suite_of = {attack: suite for suite, attacks in suites.items() for attack in attacks}
    levels = [range(len(methods)), corpora, list(suite_of), range(pairs)]
    rows = pd.MultiIndex.from_product(levels, names=["rank", "corpus", "attack", "pair"]).to_frame(
        index=False
    )
    size, cover, rank = len(rows), rows["pair"] % covers, rows["rank"]
    suite = rows["attack"].map(suite_of)
    harm = dict(zip(suite_of, [0, *rng.uniform(0, 4, len(suite_of) - 1)], strict=True))
    bits = rng.integers(40, 330, pairs)[rows["pair"]]
    ease = (
        4.5 - rows["attack"].map(harm) + rng.normal(size=covers)[cover] + rng.normal(size=size) - bits / 200
    )
    ease = (ease - 1.5 * (rank % 2) + 0.4 * (rank // 2) + (psnr - 42) / 2).where(suite != "controls", -6)
    exact, cosine = ease > 0, 1 / (1 + np.exp(-ease - 2))
    confidence = (150 + 12 * ease + rng.normal(0, 14, size)).clip(lower=0).where(rank % 2 == 0)
    bleu4 = (80 + 15 * ease).clip(0, 99).where(~exact, 100)
    message = "private sentence " + rows["pair"].astype(str)
    return pd.DataFrame(
        {
            "method": np.array(methods)[rank],
            "corpus": rows["corpus"],
            "attack": rows["attack"],
            "suite": suite,
            "cover": "photo" + cover.astype(str),
            "sample": rows["pair"].astype(str),
            "fold": np.where(cover % 2, "report", "calibration"),
            "message": message,
            "decoded": message.where(exact, "another"),
            "exact": exact,
            "bleu4": bleu4,
            "sbert": bleu4 / 100,
            "cosine": cosine,
            "confidence": confidence,
            "trusted": (confidence > 160) | (confidence.isna() & (ease > -0.3)),
            "psnr": psnr + rng.uniform(-0.05, 0.05, pairs)[rows["pair"]],
            "ssim": 1 - 10 ** (-psnr / 22) * rng.uniform(0.5, 1.5, covers)[cover] * (1 + rank / 5),
            "attack_psnr": rng.normal(20, 4, covers)[cover],
            "bits": pd.Series(bits, dtype=float).where(rank % 2 == 1),
        }
    )


def make_variants(settings=((41.0, None), (42.0, None), (43.0, None), (42.0, 256)), **shape):
    return pd.concat(
        make_samples(psnr=psnr, **shape).assign(
            variant=f"{psnr}-{size}", target_psnr=psnr, cover_size=size, lpips=None
        )
        for psnr, size in settings
    )


def write_run(results, samples, variants=None, message="A boat on a lake.", **provenance):
    """The files that the evaluation leaves in a results folder."""
    for folder in ("studies", "examples"):
        (results / folder).mkdir(parents=True, exist_ok=True)
    samples.to_parquet(results / "samples.parquet")
    if variants is not None:
        variants.to_parquet(results / "studies/variants.parquet")
    originals = {"latentseal-lite": "latentseal", "llmzip-lite": "videoseal-llmzip"}
    methods = list(samples["method"].unique())
    run = {
        "experiment": "made-up",
        "meaningless": False,
        "config": {"note": message},
        "seed": 0,
        "commit": "c0ffee",
        "versions": {"numpy": np.__version__},
        "hardware": {"cpu": "abacus", "gpus": []},
        "assets": {"photos": {"sha256": "ab" * 32}},
        "methods": {name: {"description": message, "stands_in_for": originals.get(name)} for name in methods},
        "attacks": {},
        "corpora": {"coco": {"paper_corpus": None, "like": "pixmo-cap"}},
        "paper_covers": True,
        "psnr": 42.0,
        "max_tokens": 30,
    }
    (results / "provenance.json").write_text(json.dumps(run | provenance))
    Image.radial_gradient("L").resize((96, 64)).save(results / "examples/photo.png")
    example = {f"{kind}_file": "photo.png" for kind in ("cover", "marked", "attacked")}
    example |= {
        "cover": "photo",
        "credit": message,
        "attack": "jpeg_75",
        "message": message,
        "decoded": message,
    }
    example |= {"cosine": 0.99, "confidence": None, "trusted": True, "psnr": 42.0, "ssim": float("nan")}
    (results / "examples/examples.json").write_text(
        json.dumps([example | {"method": name} for name in methods])
    )
    return results


def build_everything(results):
    for group in GROUPS:
        draw_section(group, results)
    build_scorecard(results, GROUPS)
    build_examples(results)
    build_report(results, GROUPS)
    return results


@pytest.fixture(scope="session")
def made_up():
    """The helpers above, which importlib mode does not let a test import."""
    return SimpleNamespace(
        samples=make_samples, variants=make_variants, write=write_run, build=build_everything, groups=GROUPS
    )


@pytest.fixture
def compile_floats(tmp_path):
    """Sets floats in a two-column paper, where none may be scaled down, and gives each page's text."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("pdflatex or pdftotext is not installed")

    def pages(floats):
        (tmp_path / "paper.tex").write_text(
            r"\documentclass[twocolumn]{article}\usepackage[textwidth=6.5in,textheight=9in]{geometry}"
            r"\usepackage{booktabs,graphicx}\def\resizebox#1#{\unscaled}\def\unscaled#1#2#3{\mbox{#3}}"
            r"\begin{document}" + "\\clearpage\n".join(floats) + r"\end{document}",
            "utf-8",
        )
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-2000:]
        assert not re.findall("Overfull.*|Float too large.*|Label .* multiply", done.stdout)
        text = subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=tmp_path, text=True)
        return text.split("\f")[:-1]

    return pages
