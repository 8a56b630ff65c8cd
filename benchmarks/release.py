"""Run the same work in the released code and in this checkout, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

RELEASE = "c14d1a6"
ROOT = Path(__file__).parents[1]
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"], "1"
)


@cache
def released_tree():
    """Kept between runs, as a checkout is, so that both sides have their compiled code cached."""
    folder = ROOT / ".benchmarks" / RELEASE
    if not folder.is_dir():
        folder.parent.mkdir(exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, stdout=subprocess.PIPE, check=True)
        scratch = Path(tempfile.mkdtemp(dir=folder.parent))
        subprocess.run(["tar", "-x", "-C", scratch], input=archive.stdout, check=True)
        scratch.rename(folder)
    return folder


def run_in(tree, *arguments, cwd=None, **variables):
    """What Python prints for these arguments, on one thread, with the code of `tree`."""
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(tree)} | variables
    command = [sys.executable, "-P", *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def side_by_side(*arguments, **options):
    """The output of the release, then of this checkout."""
    return [run_in(tree, *arguments, **options) for tree in (released_tree(), ROOT)]
