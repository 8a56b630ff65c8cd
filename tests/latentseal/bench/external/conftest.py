import shutil
import sys
from contextlib import chdir
from pathlib import Path

import cv2
import pytest
from PIL import Image
from ruamel.yaml import YAML

from latentseal.bench.cluster.jobs import all_jobs
from latentseal.bench.plan.entrant import marks_of
from latentseal.bench.plan.experiment import Experiment
from latentseal.bench.results.ownership import claim
from latentseal.bench.runner.attempt import Attempt
from latentseal.cards.contract import synthetic_cover
from latentseal.cli import main
from latentseal.miniatures.data import MiniTokenizer

PAYLOAD = "payload: {kind: bits, size: 128}\n"
CARDS = {
    "joined": PAYLOAD + "codec: {class: 'blocks:Bytes'}\nchannel: {class: 'blocks:Blocks'}",
    "whole": "method: {class: 'blocks:Whole'}",
    "bare": PAYLOAD + "codec: null\nchannel: {class: 'blocks:Blocks', args: {pattern: 2}}",
    "grain": "attack: {class: 'blocks:Grain', args: {sigma: 2}}",
}
CONFIG = {
    "tokenizer": "tokenizer",
    "pairs": 4,
    "shards": 1,
    "psnr": 36,
    "sbert": None,
    "visibility": {"metrics": []},
    "covers": {"test": {"sources": ["photos"], "min_side": 32}},
    "corpora": {"notes": {"source": "notes.txt", "test_only": True}},
    "methods": ["joined", "whole", "bare"],
    "attacks": ["crop_90"],
}


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory):
    """A real run's jobs, in this process. No method can mark the one portrait among its four covers."""
    with chdir(folder := tmp_path_factory.mktemp("run")), pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", list(sys.path))
        for name in ("photos", "plugins"):
            Path(name).mkdir()
        for seed, size in enumerate([(160, 128), (128, 128), (192, 128), (128, 160)]):
            Image.fromarray(cv2.blur(synthetic_cover(*size[::-1], seed), (5, 5))).save(f"photos/{seed}.png")
        shutil.copy(Path(__file__).with_name("blocks.py"), "plugins")
        for name, card in CARDS.items():
            Path(f"plugins/{name}.yaml").write_text(card)
        MiniTokenizer().build(Path("tokenizer"), folder)
        Path("notes.txt").write_text("\n".join(f"the dog {number}" for number in range(8)))
        YAML().dump(CONFIG, Path("tiny.yaml"))
        experiment = Experiment.load({"experiment": "tiny.yaml"})
        config = experiment.config.model_dump(mode="json")
        jobs = all_jobs({"experiment": "tiny.yaml"}, "results/tiny/exhibits/fidelity.json")
        claim(Path(experiment.results), "tiny", Path("tiny.yaml"), config, marks_of(experiment))
        for listed in jobs:
            if listed.rule not in ("fingerprint", "try_method", "draw"):
                Attempt(listed).run()
        assert main(["export", "results/tiny", "--out", "sent"]) == 0
    return folder


@pytest.fixture
def run(finished_run, tmp_path, monkeypatch, capsys):
    """Run the command in a copy of the run's folder, which also has its export, `sent`."""
    monkeypatch.chdir(shutil.copytree(finished_run, tmp_path / "copy"))
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("latentseal.cards.registry._BUILT_IN_FOLDERS", [])  # slow to read, and not needed
    capsys.readouterr()
    return lambda *arguments: (main([*map(str, arguments)]), *capsys.readouterr())
