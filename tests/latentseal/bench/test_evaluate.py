"""`evaluate` on objects and arrays, and `load` on the folders of each release."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy.stats import wilcoxon

from latentseal import LatentSealError, LatentSealWarning
from latentseal.bench import evaluate, load
from latentseal.protocols import PayloadSpec
from tests.workflow.plugins.own_metrics import Mistakes, Squared
from tests.workflow.plugins.toy_method import Bytes, Signs, Whole

ROOT = Path(__file__).parents[3]
COVERS = [np.full((64, 64 + 2 * place, 3), 100 + place, np.uint8) for place in range(12)]
TEXTS = [f"message {number}" for number in range(12)]


class Deaf(Signs):
    """Loses as many of the first bits as the photo is wider than high."""

    def extract(self, images):
        soft = super().extract(images)
        for row, image in zip(soft, images, strict=True):
            row[: 2 + 3 * (image.shape[1] - 64)] *= -1
        return soft


def metric(base, **fields):
    return type(base.__name__, (base,), fields)()


def blank(image, rng):
    return np.zeros_like(image)


@pytest.fixture(scope="module")
def run():
    codec = Bytes(PayloadSpec("bits", 256))
    methods = {"whole": Whole(), "deaf": (codec, Deaf(256)), "bare": Signs(64)}
    metrics = {
        "low": metric(Mistakes, kind="text", higher_is_better=False),
        "high": metric(Mistakes, kind="text", higher_is_better=True),
        "squared": metric(Squared, kind="image", higher_is_better=False),
    }
    return evaluate(methods, COVERS, TEXTS, [blank, "noise_2"], metrics=metrics, progress=False)


def test_a_plain_groupby_gives_each_methods_rate(run):
    assert set(run.trials["attack"]) == {"identity", "noise_2", "blank"}
    assert set(run.controls["attack"]) == {"unmarked", "wrong_key"}
    means = run.trials.groupby(["method", "attack"])[["exact", "bit_accuracy"]].mean()
    assert means["exact"]["whole"].to_dict() == {"blank": 0, "identity": 1, "noise_2": 1}
    assert means["bit_accuracy"]["bare"]["identity"] == 1
    assert means["bit_accuracy"]["bare"]["blank"] == pytest.approx(0.5, abs=0.1)
    assert run.trials["psnr"].to_numpy() == pytest.approx(42, abs=0.1)


def test_a_metric_is_tested_in_its_own_direction(run):
    means = run.table("metrics").query("suite == 'unattacked'").set_index(["metric", "method"])
    assert means["best"]["low"].to_dict() == {"whole": True, "deaf": False}
    assert means["best"]["high"].to_dict() == {"whole": False, "deaf": True}
    tests = run.table("metric_tests").query("suite == 'unattacked'").set_index("metric")
    assert tests["winner"][["low", "high"]].tolist() == ["whole", "deaf"]
    mistakes = run.trials.query("attack == 'identity' and method == 'deaf'")["low"]
    assert tests["p"]["low"] == pytest.approx(wilcoxon(mistakes).pvalue)
    assert means["p_holm"]["low"].tolist() == [tests["p_holm"]["low"]] * 2


def test_the_metrics_table_agrees_with_the_tables_that_have_the_same_means(run):
    means = run.table("metrics").set_index("metric")[["mean", "mean_low", "mean_high"]]
    for table, name in (("headline", "exact"), ("headline", "bleu4"), ("fidelity", "ssim")):
        other = run.table(table)
        assert np.array_equal(
            means.loc[name],
            other.sort_values([*other.filter(["suite", "method"])])[[name, f"{name}_low", f"{name}_high"]],
        )


def test_a_run_gives_figures_and_its_leaderboard(run):
    assert isinstance(figure := run.figure("headline"), Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    page = run._repr_html_()
    assert page.index("whole") < page.index("deaf") < page.index("Bit accuracy") < page.index("bare")
    with pytest.raises(LatentSealError, match="Did you mean 'robustness'"):
        run.table("robustnes")
    with pytest.raises(LatentSealError, match="lacks the study sweep"):
        run.table("sweep")


def test_a_failed_trial_gets_the_worst_score_even_if_the_metric_cannot_give_one():
    class Fails(Whole):
        def __init__(self):
            super().__init__()
            read = self.extract
            self.extract = lambda images, key: read(images, key) if all(map(np.any, images)) else 1 / 0

    def share(self, sent, read):
        return [len(one) / max(len(other), 1) for one, other in zip(sent, read, strict=True)]

    ratio = metric(object, __call__=share, kind="text", higher_is_better=False, range=(0, 50))
    with pytest.warns(LatentSealWarning, match="fails failed 2 of"):
        rows = evaluate(Fails(), COVERS[:2], TEXTS[:2], blank, metrics={"ratio": ratio}).trials
    assert rows.groupby("attack")["ratio"].mean().to_dict() == {"blank": 50, "identity": 1}


def test_covers_may_be_a_folder_paths_arrays_or_pillow_images(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("photos").mkdir()
    for place, cover in enumerate(COVERS[:3]):
        Image.fromarray(cover).save(f"photos/{place}.png")
    files = sorted(Path("photos").iterdir())
    by_folder, by_path = (
        evaluate(Signs(32), given, attacks="noise_10").trials for given in ("photos", files)
    )
    by_array, by_image = (
        evaluate(Signs(32), given, attacks="noise_10").trials
        for given in (COVERS[:3], map(Image.open, files))
    )
    pd.testing.assert_frame_equal(by_folder, by_path)
    pd.testing.assert_frame_equal(by_array, by_image)
    assert by_folder["cover"].nunique() == by_array["cover"].nunique() == 3
    assert evaluate(Signs(32), COVERS[0], attacks=[]).trials["bit_accuracy"].tolist() == [1]
    assert "3/3" in capsys.readouterr().err
    assert [*Path().iterdir()] == [Path("photos")] and COVERS[0].flags.writeable


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"methods": "latentseal-light"}, "Did you mean 'latentseal-lite'"),
        ({"methods": Whole}, r"Give an instance: Whole\(\)"),
        ({"methods": [Whole(), Whole()]}, "Two methods are called 'whole'"),
        ({"methods": object()}, "has no method `embed`"),
        ({"methods": []}, "at least one method"),
        ({"methods": [("latentseal-lite", Signs(256))]}, "sends vector, but 'signs' carries bits"),
        (
            {"methods": metric(Whole, __init__=lambda _: None, fit=str, embed=max, extract=max)},
            "whole: It failed on all 2",
        ),
        ({"covers": "nowhere"}, "no such folder"),
        ({"covers": []}, "at least one cover"),
        ({"texts": None}, "needs `texts`"),
        ({"texts": "a sentence"}, "put it in a list"),
        ({"texts": [1]}, "strings"),
        ({"attacks": ["jepg_60"]}, "jpeg"),
        ({"metrics": "blue4"}, "Did you mean 'bleu4'"),
        ({"metrics": Mistakes()}, "kind: Field required"),
        ({"psnr": 4}, "psnr"),
        ({"pairs": 0}, "pairs"),
    ],
)
def test_a_mistake_gets_a_clear_error(changes, words):
    with pytest.raises(LatentSealError, match=words):
        evaluate(**{"methods": Whole(), "covers": COVERS[:2], "texts": TEXTS[:2], "attacks": []} | changes)


@pytest.mark.parametrize("release", ["v1", "v2"])
def test_a_released_folder_loads_whole_and_is_left_as_it_was(tmp_path, release):
    shutil.unpack_archive(next((ROOT / "tests/release" / release).glob("results.*")), tmp_path)
    files, folder = sorted(tmp_path.rglob("*")), tmp_path / "results/sample"
    run, stored = load(str(folder)), pd.read_parquet(folder / "samples.parquet")
    assert (len(run.trials) + len(run.controls), [*run.trials]) == (len(stored), [*stored])
    assert not {"unmarked", "wrong_key"} & set(run.trials["attack"])
    then = pd.read_csv(folder / "tables/robustness.csv")
    assert run.table("robustness")["bleu4"].tolist() == pytest.approx(then["bleu4"].tolist())
    assert "own-networks" in run._repr_html_() and len(run.table("metrics"))
    assert sorted(tmp_path.rglob("*")) == files


def test_the_published_reference_loads():
    run = load(ROOT / "results/reference")
    assert set(run.trials["method"]) == set(run.provenance.methods)
    assert "tradeoff" in run.figures and isinstance(run.figure("tradeoff"), Figure)
