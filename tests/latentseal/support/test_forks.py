"""A module that runs in a fork must behave as it does in a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from latentseal.support.forks import VARIABLE

MODULE = """
import json, os, sys, time
from latentseal.support.forks import run_in_fork

if (status := run_in_fork("work", os.environ.get("KIND", "any"))) is not None:
    sys.exit(status)
seen = [os.getcwd(), os.environ["WORD"]]
print(json.dumps({"pid": os.getpid(), "warm": "numpy" in sys.modules, "seen": seen}), flush=True)
import numpy
exec(sys.argv[1])
"""
OWNER = """
import os, sys
from latentseal.support import forks

forks.start_server()
print(os.environ.get(forks.VARIABLE, ""), flush=True)
sys.stdin.read()
"""


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forks")
    (folder / "work.py").write_text(MODULE)
    paths = os.pathsep.join([str(folder), str(Path(__file__).parents[3])])
    base = {name: value for name, value in os.environ.items() if name != VARIABLE} | {"PYTHONPATH": paths}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", OWNER], stdin=subprocess.PIPE, env=base, **pipes) as owner:
        if not (server := owner.stdout.readline().strip()):
            pytest.skip("jobs are not forked on this machine")

        def start(code, cwd=None, **variables):
            environment = base | {VARIABLE: server, "OMP_NUM_THREADS": "1", "WORD": code} | variables
            return subprocess.Popen([sys.executable, "-m", "work", code], cwd=cwd, env=environment, **pipes)

        yield start
    assert not Path(server).exists()


def finish(process):
    out, errors = process.communicate(timeout=120)
    return json.loads(out), errors.splitlines()[-1:], process.returncode


@pytest.mark.parametrize("code", ["pass", "sys.exit(3)", "sys.exit('no good')", "1 / 0"])
def test_output_status_folder_and_environment_are_those_of_a_plain_run(start, code, tmp_path):
    forked, plain = start(code, tmp_path), start(code, tmp_path, **{VARIABLE: "0"})
    (there, *ending), (here, *plain_ending) = finish(forked), finish(plain)
    assert (there["seen"], ending) == (here["seen"], plain_ending)
    assert there["pid"] != forked.pid
    assert here["pid"] == plain.pid


def test_libraries_stay_loaded_and_nothing_that_a_run_does_to_them(start):
    finish(start("numpy.changed = True"))
    facts, _, status = finish(start("assert not hasattr(numpy, 'changed')"))
    assert (facts["warm"], status) == (True, 0)


def test_a_library_is_kept_for_every_kind_of_run_once_two_kinds_have_needed_it(start):
    def finds_it_loaded(kind):
        return finish(start("found = 'jinja2' in sys.modules; import jinja2; sys.exit(found)", KIND=kind))[2]

    assert [finds_it_loaded(kind) for kind in ("first", "second", "third")] == [False, False, True]


def test_what_a_run_leaves_for_its_exit_is_done(start, tmp_path):
    code = f"import tempfile; sys.kept = tempfile.TemporaryDirectory(dir={str(tmp_path)!r}); sys.exit(3)"
    assert finish(start(code))[2] == 3
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize("variables", [{"OMP_NUM_THREADS": "2"}, {VARIABLE: "no/such/folder"}])
def test_without_a_fitting_server_the_caller_does_the_work(start, variables):
    process = start("pass", **variables)
    assert finish(process)[0]["pid"] == process.pid


def test_a_fork_that_is_killed_gives_its_caller_the_signal(start):
    assert finish(start("os.kill(os.getpid(), 9)"))[2] == -9 % 256


def test_a_fork_ends_with_its_caller(start):
    with start("time.sleep(600)") as caller:
        fork = psutil.Process(json.loads(caller.stdout.readline())["pid"])
        caller.kill()
    assert not psutil.wait_procs([fork], timeout=60)[1]
