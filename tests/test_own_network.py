"""Follow docs/own-network.md as it is printed, for a few steps of training on other data."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from ruamel.yaml import YAML
from skimage import data

from latentseal.miniatures.data import MiniTokenizer

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/own-network.md").read_text("utf-8")
TRAINING, SEALING = (lines.splitlines() for lines in re.findall(r"```sh\n(.*?)```", PAGE, re.S))
(RECIPE,) = re.findall(r"```python\n(.*?)```", PAGE, re.S)
(MODELS,) = re.findall(r"```yaml\n(.*?)```", PAGE, re.S)


def test_the_example_has_under_60_lines():
    assert (ROOT / "examples/network/plugins/tiny.py").read_text().count("\n") < 60


def shrink(project):
    """Put other photos and text in place of COCO, shorten the training, and add the page's recipe."""
    training = (data.astronaut, data.rocket, data.immunohistochemistry, data.camera, data.grass)
    for folder, photos in {"train": training, "test": (data.chelsea, data.coffee)}.items():
        (project / folder).mkdir()
        for photo in photos:
            Image.fromarray(photo()).convert("RGB").save(project / folder / f"{photo.__name__}.png")
    shutil.copy(project / "test/chelsea.png", project / "photo.png")
    MiniTokenizer().build(project / "tokenizer", project)
    (project / "notes.txt").write_text("\n".join(f"the dog {number}" for number in range(100)))
    (project / "plugins/mean_colour.py").write_text(RECIPE)

    yaml = YAML()
    card = yaml.load(project / "plugins/tiny.yaml")
    card["network"]["train"]["training"] |= {"steps": 100, "batch_size": 8, "learning_rate": 0.004}
    yaml.dump(card, project / "plugins/tiny.yaml")
    config = yaml.load(project / "learned.yaml")
    config |= yaml.load(MODELS)
    config |= {
        "pairs": 2,
        "tokenizer": "tokenizer",
        "covers": {name: {"sources": [name]} for name in ("train", "test")},
        "corpora": {"notes": {"source": "notes.txt", "test_only": True}},
        "methods": ["tiny"],
        "attacks": ["jpeg_50"],
        "visibility": {"metrics": []},
        "shards": 1,
    }
    yaml.dump(config, project / "learned.yaml")


@pytest.mark.slow
def test_the_page_leads_to_a_table_and_a_sealed_photo(tmp_path):
    copy, enter, check, bench = TRAINING
    _, _, source, name = copy.split()
    assert enter == f"cd {name}"
    project = shutil.copytree(ROOT / source, tmp_path / name)
    shrink(project)
    (tmp_path / "timm.py").write_text("raise ImportError('The extra is not installed.')")
    environment = os.environ | {
        "LATENTSEAL_KEY": "the key in the environment",
        "LATENTSEAL_OFFLINE": "1",
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)]),
    }

    def run(line):
        command = [sys.executable, "-m", *shlex.split(line)]
        done = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout

    run(check)
    run(f"{bench} all results/learned/models/mean-colour")
    results = project / "results/learned"
    assert "tiny" in (results / "tables/robustness.tex").read_text()
    assert "Learning curves" in (results / "report.html").read_text()
    assert "bit_accuracy" in set(pd.read_csv(results / "tables/training.csv")["metric"])
    colours = [np.mean(Image.open(path), axis=(0, 1)) for path in (project / "train").glob("*.png")]
    np.testing.assert_allclose(np.load(results / "models/mean-colour/mean.npy"), np.mean(colours, axis=0))
    embed, extract, _ = SEALING  # The whole contract asks for more than so few steps can give.
    run(embed)
    assert run(extract) == "A red bus\n"
