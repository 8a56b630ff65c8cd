import shutil
import subprocess

import pytest


@pytest.fixture(scope="module")
def exiftool():
    if not shutil.which("exiftool"):
        pytest.skip("exiftool is not installed")
    command = ["exiftool", "-stay_open", "True", "-@", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8") as tool:

        def run(*arguments):
            print(*arguments, "-execute", sep="\n", file=tool.stdin, flush=True)
            return "".join(iter(lambda: tool.stdout.readline() or "{ready}\n", "{ready}\n"))

        yield run
        print("-stay_open", "False", sep="\n", file=tool.stdin, flush=True)
