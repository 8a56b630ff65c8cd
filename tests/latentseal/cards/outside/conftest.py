import re
import sys
import sysconfig
import time
import venv
from pathlib import Path

import numpy as np
import psutil
import pytest

from latentseal.cli import main
from latentseal.support import usage

DOCS = Path(__file__).parents[4] / "docs"


@pytest.fixture(scope="session")
def bare_environment(tmp_path_factory):
    """A real second environment, with numpy linked in and nothing else."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder)}))
    for name in ("numpy", "numpy.libs"):
        (packages / name).symlink_to(Path(np.__file__).parents[1] / name)
    (packages / "only_there.py").write_text("")
    (packages / "chatty.pth").write_text("import sys; sys.stdout.write('a hook speaks\\n')\n")
    return folder


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    """In the working folder, with the manual's examples."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("latentseal.cards.registry._BUILT_IN_FOLDERS", [])  # slow to read, and not needed
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    (tmp_path / "plugins").mkdir()
    manual = (DOCS / "outside.md").read_text("utf-8") + (DOCS / "extending.md").read_text("utf-8")
    for name, content in re.findall(r"^`(plugins/[\w.-]+)`:\n\n```\w+\n(.*?)^```", manual, re.S | re.M):
        Path(name).write_text(content)
    return tmp_path / "plugins"


@pytest.fixture
def run(plugins, capfd):
    return lambda *arguments: (main([*map(str, arguments)]), *capfd.readouterr())


@pytest.fixture
def noted(monkeypatch):
    monkeypatch.setattr(usage, "noted", set())
    return usage.noted


@pytest.fixture
def ends():
    def wait(pid):
        for _ in range(2000):
            try:
                # Its first thread is a zombie early, but it cannot be reaped until the others go.
                process = psutil.Process(pid)
                if process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1:
                    return True
            except psutil.NoSuchProcess:
                return True
            time.sleep(0.01)
        return False

    return wait
