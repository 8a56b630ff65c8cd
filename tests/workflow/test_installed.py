"""The package as users get it: in a fresh environment, run from an empty folder."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import skimage.data
from PIL import Image

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not os.environ.get("LATENTSEAL_TEST_INSTALL"), reason="installs 6 GB: set LATENTSEAL_TEST_INSTALL=1"
    ),
]

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def tools(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", folder)
    yield folder / "bin"
    run(sys.executable, "-m", "venv", "--clear", "--without-pip", folder)


def wheel(folder):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_embed_extract_and_bench(tools, source, tmp_path_factory, tmp_path):
    run(tools / "pip", "uninstall", "--yes", "latentseal-bench")
    run(
        tools / "pip",
        "install",
        "--constraint",
        ROOT / "requirements.lock",
        source(tmp_path_factory.mktemp("wheel")),
    )

    def latentseal(*arguments):
        return run(tools / "latentseal", *arguments, cwd=tmp_path)

    Image.fromarray(skimage.data.coffee()).save(tmp_path / "in.png")
    latentseal("embed", "in.png", "out.jpg", "--text", "A café, at 9:41.", "--key", "k")
    assert "A café, at 9:41." in latentseal("extract", "out.jpg", "--key", "k")

    (tmp_path / "small.yaml").write_text(
        "{pairs: 2, attacks: [jpeg_60], methods: [latentseal-lite, llmzip-ecc-lite]}"
    )
    assert "llmzip-ecc-lite" in latentseal("bench", "--experiment", "small.yaml")
    assert (tmp_path / "results/small/report.html").is_file()
