import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from latentseal.bench.evaluation.failures import Failure, attempt_each
from latentseal.cards.building import build_part
from latentseal.cards.contract import synthetic_cover
from latentseal.cards.registry import Registry
from latentseal.cards.schema import Part
from latentseal.errors import LatentSealError
from latentseal.watermark.strength import OwnStrength

FINE, RAISES, CRASHES, HANGS, RETURNS_JUNK = (np.full((2, 2, 3), value, np.uint8) for value in range(5))
JOINED = """payload: {kind: bits, size: 256}
codec: {class: "apart:Codec", python: ../envs/old}
channel: {class: "apart:Channel", python: ../envs/old/bin/python}
"""


@pytest.fixture(autouse=True)
def furnished(plugins, bare_environment):
    shutil.copy(Path(__file__).with_name("apart.py"), plugins)
    (plugins / "table.dat").write_text("weights")
    (plugins / "joined.yaml").write_text(JOINED)
    Path("envs").mkdir()
    Path("envs/old").symlink_to(bare_environment)


def part(target="apart:Probe", **more):
    place = {"python": str(Path("envs/old/bin/python").absolute()), "folder": Path("plugins").absolute()}
    return Part.model_validate({"class": target, **place, **more})


def pid_of(probe):
    return probe.embed([], None, 40)[3]


def test_values_cross_unchanged_and_what_was_used_is_noted(plugins, noted, monkeypatch, capfd, ends):
    monkeypatch.setenv("LATENTSEAL_KEY", "secret")
    probe = build_part(part())
    images = [synthetic_cover(300, 200)[::-1, ::2], np.zeros((0, 3), ">f4"), np.array(True)]
    others = {1: b"\0\xff", "text": "猫\n\udc80", "big": 2**100, "none": None}
    back, same, strength, pid, prefix, has_key = probe.embed(images, others, psnr=OwnStrength(40))
    for sent, received in zip(images, back, strict=True):
        np.testing.assert_array_equal(received, sent, strict=True)
    assert (same, strength, has_key) == (others, "OwnStrength", False)
    assert Path(prefix).resolve() == Path("envs/old").resolve()
    assert (pid_of(probe), probe.batch_size, hasattr(probe, "attack_many")) == (pid, 5, False)
    assert capfd.readouterr() == ("", "importing\nnative noisenative noise")
    assert plugins / "apart.py" in noted
    assert len(noted) < 10
    del probe
    assert ends(pid)


def test_an_error_or_a_crash_costs_one_image(ends, monkeypatch):
    probe = build_part(part())
    images = [FINE, RAISES, RETURNS_JUNK, CRASHES, FINE]
    results = attempt_each("extract", probe.extract, images, "abcde")
    assert [isinstance(each, Failure) for each in results] == [False, True, True, True, False]
    assert re.fullmatch(r"extract: ValueError: a bad photo \(apart.py, line \d+\)", results[1].cause)
    assert "a set cannot pass" in results[2].cause
    assert "signal 15" in results[3].cause
    os.kill(idle := pid_of(probe), signal.SIGKILL)
    assert ends(idle)
    # As on a busy machine, where the thread that waits for the worker has not yet woken.
    monkeypatch.setattr(probe._worker._child.process, "poll", lambda: None)
    assert probe.extract([FINE]).shape == (1, 2)


def test_a_call_over_the_time_limit_is_stopped_with_its_children(capfd, ends):
    with pytest.raises(LatentSealError, match="`timeout` of 1 s"):
        build_part(part(timeout=1)).extract([HANGS])
    assert all(ends(int(pid)) for pid in capfd.readouterr().err.split()[-2:])


def test_a_busy_worker_ends_with_a_killed_parent(ends):
    code = (
        "import sys, numpy; from latentseal.cards.registry import Part;"
        "from latentseal.cards.outside.interpreter import RemotePart;"
        "RemotePart(Part.model_validate_json(sys.argv[1]), {}).extract([numpy.array([3])])"
    )
    command = [sys.executable, "-c", code, part().model_dump_json(by_alias=True)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as parent:
        pids = next(line for line in parent.stderr if line.startswith("hanging")).split()[1:]
        parent.kill()
    assert all(ends(int(pid)) for pid in pids)


def test_the_project_is_not_there(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[4]))
    with pytest.raises(LatentSealError, match=r"Cannot load .* No module named 'latentseal'"):
        build_part(part("latentseal.errors:LatentSealError"))


def attacks_as_it_does_here():
    cards, image = Registry().attacks, synthetic_cover(40, 50)
    rngs = [np.random.default_rng(1), np.random.default_rng(1)]
    here, there = (
        build_part(cards[name].attack)(image, rng)
        for name, rng in zip(("speckle", "speckle-apart"), rngs, strict=True)
    )
    assert np.array_equal(here, there)
    assert rngs[0].random() == rngs[1].random()


def test_the_manuals_attack_draws_what_it_would_draw_here():
    attacks_as_it_does_here()


def test_a_codec_and_a_channel_seal_a_photo(run):
    Image.fromarray(synthetic_cover(256, 256)).save("in.png")
    assert run("embed", "in.png", "out.png", "--text", "Café", "--method", "joined", "--key", "one")[0] == 0
    assert run("extract", "out.png", "--method", "joined", "--key", "one")[:2] == (0, "Café\n")
    assert run("extract", "out.png", "--method", "joined", "--key", "two")[0] == 1


def test_requirements_are_looked_up_there(run, plugins):
    (plugins / "needy.yaml").write_text("requires: [only_there, pydantic]\n" + JOINED)
    (plugins / "lost.yaml").write_text("attack: {class: 'a:B', python: gone/bin/python}")
    (plugins / "odd.yaml").write_text("attack: {class: 'a:B', python: /bin/false}")
    listed = run("list")[1]
    for line in (
        "joined +ready",
        r"needy +needs pydantic in \S+ \(\S+/envs/old/bin/python -m pip install pydantic\)",
        r"lost +needs the program \S+/plugins/gone/bin/python$",
        "odd +needs a fix .*no working Python",
    ):
        assert re.search(f"^  {line}", listed, re.M), line


@pytest.mark.full
def test_an_environment_with_an_older_numpy_keeps_the_contract(run):
    Path("envs/old").unlink()
    subprocess.run([sys.executable, "-m", "venv", "envs/old"], check=True)
    subprocess.run(["envs/old/bin/python", "-m", "pip", "install", "-q", "numpy<2"], check=True)
    assert np.__version__ >= "2"
    attacks_as_it_does_here()
    for name in ("joined", "speckle-apart"):
        status, out, _ = run("check", name)
        assert status == 0, out
