"""The README's commands run as they are printed, and the manual's links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image
from skimage import data

from tests.latentseal.cli.test_guide import FILES

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCKS = [
    [shlex.split(line, comments=True) for line in lines.splitlines()]
    for lines in re.findall(r"```sh\n(.*?)```", README, re.S)
]


def block(first_words):
    """The commands of the README's one block that starts with these words."""
    (found,) = [commands for commands in BLOCKS if shlex.join(commands[0]).startswith(first_words)]
    return found


@pytest.fixture
def run(tmp_path):
    """Run a command in a stand-in for a fresh clone, with the environment activated."""
    (tmp_path / "results").mkdir()
    for name in ("Snakefile", "workflow", "config", "results/reference"):
        (tmp_path / name).symlink_to(ROOT / name)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def command(*words, statuses=(0,), folder=tmp_path):
        done = subprocess.run(
            words, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode in statuses, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout + done.stderr

    return command


def test_every_block_of_commands_has_its_test():
    tested = ["make bench", "snakemake", "make install", "latentseal report", "latentseal check"]
    assert sorted(map(block, [*tested, "latentseal keygen"])) == sorted(BLOCKS)


def test_setting_up(run):
    bench, test, activate = block("make bench")
    assert "latentseal bench" in (planned := run(*bench, "--dry-run", "--always-make", folder=ROOT))
    assert "pytest" in run(*test, "--dry-run", folder=ROOT)
    assert f"-m venv {Path(activate[1]).parts[0]}" in planned


@pytest.mark.slow
def test_submitting(run):
    install, on_gpu, doctor, pilot, submit = block("make install")
    assert "[dev]" in run(*install, "--dry-run", "--always-make", folder=ROOT)
    assert "--gpu real" in run(*on_gpu[on_gpu.index("make") :], "--dry-run", folder=ROOT)
    assert re.search(r"resources: .*\bgpu=4\b", run(*pilot, "--dry-run"))
    assert re.search(r"\b[1-9]\d* GPU-hours", run(*doctor, "--offline", statuses=(0, 1)))
    planned = run(*submit, "--dry-run")
    assert "results/paper/main/figures/roc.pdf" in planned and "gpu_model=h100" in planned


@pytest.mark.slow
def test_regenerating_a_figure(run, tmp_path):
    run(*block("latentseal report")[0])
    assert (tmp_path / "paper/figures/roc.pdf").read_bytes().startswith(b"%PDF")
    assert "latentseal-lite" in (tmp_path / "paper/tables/robustness.tex").read_text()


def add_the_guides_baseline(folder):
    (folder / "plugins").mkdir()
    for name in ("plugins/spread.yaml", "plugins/spread.py"):
        (folder / name).write_text(FILES[name])


@pytest.mark.slow
def test_the_benchmark_plans_the_added_baseline(run, tmp_path):
    (bench,), (check, again) = block("snakemake"), block("latentseal check")
    add_the_guides_baseline(tmp_path)
    assert bench == again and check == ["latentseal", "check", "spread"]  # test_guide.py runs the check.
    planned = run(*again, "--dry-run")
    assert "results/default/report.html" in planned and "results/default/trials/marked/spread" in planned


@pytest.mark.full
def test_the_benchmark_runs_and_then_takes_in_a_baseline(run, tmp_path):
    run(*block("snakemake")[0])
    marks = {
        file: file.stat().st_mtime_ns for file in tmp_path.glob("results/default/trials/marked/**/*.png")
    }
    add_the_guides_baseline(tmp_path)
    for words in block("latentseal check"):
        run(*words)
    assert "spread" in (tmp_path / "results/default/tables/robustness.csv").read_text()
    assert marks and all(file.stat().st_mtime_ns == time for file, time in marks.items())


def test_sealing(run, tmp_path):
    Image.fromarray(data.coffee()).save(tmp_path / "photo.jpg")
    assert [run(*words) for words in block("latentseal keygen")][-1] == "A red bus outside the station\n"


@pytest.mark.slow
def test_evaluating_from_python(run, tmp_path):
    (tmp_path / "photos").mkdir()
    Image.fromarray(data.coffee()).save(tmp_path / "photos/coffee.jpg")
    (code,) = re.findall(r"```python\n(.*?)```", README, re.S)
    printed = run("python", "-c", code)
    assert re.search(r"jpeg_60 +1\.0\n", printed), printed


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?s)```.*?```", "", page.read_text("utf-8")))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    text = re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_contents_list_every_page():
    listed = set(re.findall(r"\]\(([\w-]+\.md)\)", (ROOT / "docs/README.md").read_text()))
    assert listed == {page.name for page in ROOT.glob("docs/*.md")} - {"README.md"}
