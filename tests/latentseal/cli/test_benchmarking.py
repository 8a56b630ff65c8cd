import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import latentseal


def test_bench_hands_further_arguments_to_the_workflow(run, monkeypatch):
    calls = []
    monkeypatch.setattr("latentseal.bench.launch.run_workflow", lambda *given: calls.append(given) or 7)
    assert run("bench")[0] == 7
    run("bench", "-n", "--experiment", "smoke", "tables", "--cores", "2", "--config", "seed=1")
    run("bench", "--results", "elsewhere")
    assert calls == [
        ("default", 8, [], None),
        ("smoke", 2, ["-n", "tables", "--config", "seed=1"], None),
        ("default", 8, [], Path("elsewhere")),
    ]


def test_list_says_what_each_entry_needs_without_the_network(run, monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("`list` used the network"))
    Path("plugins").mkdir()
    cards = {
        "extra": "requires: [not_installed]\ninstall: pip install it\nmethod: {class: 'a:B'}",
        "trained": "method: {class: 'a:B', args: {weights: 'model:mine'}}",
        "mistyped": "method: {class: 'a:B', args: {weights: 'asset:minlm'}}",
    }
    for name, card in cards.items():
        Path(f"plugins/{name}.yaml").write_text(card)
    status, out, _ = run("list")
    assert status == 0
    for line in (
        "latentseal-lite +ready",
        r"extra +needs not_installed \(pip install it\)",
        "trained +needs training",
        "mistyped +needs a fix .*minilm",
        "suite paper +ready",
        "wikipedia +",
    ):
        assert re.search(f"^  {line}", out, re.M), line
    assert run("check", "extra") == (2, "", "'extra' needs not_installed. Install with: pip install it\n")


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from latentseal.cli import main; main(['--help']); main(['embed', '--help']);"
        "sys.exit(' '.join({'numpy', 'PIL', 'ruamel', 'torch'} & sys.modules.keys()) or 0)"
    )
    root = Path(latentseal.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert "--truncate" in done.stdout
