"""Run modules in forks of one server, which keeps the libraries that earlier runs imported.

Importing pandas takes longer than most jobs do, and importing transformers far longer. A benchmark of 23 jobs
on 40 photos takes 28 CPU-seconds with the server, and 50 without (AMD EPYC, Zen 3). Each run is still a
process of its own, with its caller's streams, folder and environment, and it ends if its caller does.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
import weakref
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from latentseal.support.machine import thread_variables

VARIABLE = "LATENTSEAL_FORKS"
"""The server's folder, or 0 to have none."""

LIBRARIES = {
    *("numpy", "scipy", "pandas", "pyarrow", "matplotlib", "sklearn", "skimage", "cv2", "numba", "pydantic"),
    *("torch", "torchvision", "transformers", "peft", "timm", "diffusers", "sentence_transformers"),
    *("sacrebleu", "PIL", "tqdm", "ruamel", "filelock", "platformdirs", "psutil", "rich", "jinja2"),
    *("tokenizers", "safetensors", "huggingface_hub", "requests"),
}
"""These libraries are slow to import and safe to fork. A run loads all other code afresh, so it has today's
version, and its modules show what it used."""
_ONE_THREAD = thread_variables(1)
_AS_IN_A_JOB = _ONE_THREAD | {"LATENTSEAL_JOB": "", "PYDANTIC_DISABLE_PLUGINS": "__all__"}
_STREAMS = [0, 1, 2]


def start_server() -> None:
    """Serve forks to this process's children. A GPU's driver, or macOS, does not survive a fork."""
    has_gpu = any(any(Path("/dev").glob(device)) for device in ("nvidia*", "kfd", "dxg"))
    if sys.platform != "linux" or has_gpu or VARIABLE in os.environ:
        return
    folder = tempfile.mkdtemp(prefix="latentseal-")
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(f"{folder}/socket")
        except OSError:  # such as a temporary folder whose path is too long for a socket
            return shutil.rmtree(folder)
        listener.listen(128)
        command = [sys.executable, "-m", __name__, folder, str(listener.fileno())]
        server = subprocess.Popen(
            command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()], env=os.environ | _AS_IN_A_JOB
        )
    atexit.register(server.communicate)
    os.environ[VARIABLE] = folder


def run_in_fork(module: str, kind: str, libraries: Sequence[str] = ()) -> int | None:
    """Run `module` with this process's arguments, and return its status. None if there is no server.

    Runs of one `kind` tend to import the same libraries. `libraries` are known beforehand.
    """
    # Libraries size their thread pools when they are imported.
    if (folder := os.environ.pop(VARIABLE, "0")) == "0" or os.environ.get("OMP_NUM_THREADS") != "1":
        return None
    request = {
        "module": module,
        "kind": kind,
        "libraries": list(libraries),
        "argv": sys.argv,
        "cwd": str(Path.cwd()),
        "env": dict(os.environ),
    }
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(f"{folder}/socket")
            socket.send_fds(connection, [b" "], _STREAMS)
            connection.sendall(json.dumps(request).encode() + b"\n")
            if not connection.recv(1):
                return None
        except OSError:
            return None
        return int(connection.recv(8) or -signal.SIGKILL)


def _supervise(
    connection: socket.socket, request: dict[str, Any], streams: list[int], imported: Path
) -> NoReturn:
    """A run that crashes cannot report its own status."""
    if not (child := os.fork()):
        _run(connection, request, streams, imported)
    for stream in streams:
        os.close(stream)
    with suppress(OSError):
        connection.sendall(b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    os._exit(0)


def _run(connection: socket.socket, request: dict[str, Any], streams: list[int], imported: Path) -> NoReturn:
    status, inherited = 1, set(sys.modules)
    try:
        for given, standard in zip(streams, _STREAMS, strict=True):
            os.dup2(given, standard)
            os.close(given)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for finalizer in [*vars(weakref.finalize)["_registry"]]:
            finalizer.atexit = False  # These are the server's, and torch's take longer than a short run.
        os.chdir(request["cwd"])
        if not sys.flags.safe_path:
            sys.path[0] = request["cwd"]
        os.environ.clear()
        os.environ.update(_ONE_THREAD | request["env"])
        sys.argv = request["argv"]
        connection.sendall(b" ")
        threading.Thread(target=lambda: (connection.recv(1), os._exit(1)), daemon=True).start()
        runpy.run_module(request["module"], run_name="__main__", alter_sys=True)
        status = 0
    except SystemExit as end:
        status = end.code if isinstance(end.code, int) else int(end.code is not None)
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr)
    except BaseException:  # noqa: BLE001 (as the interpreter would report it)
        traceback.print_exc()
    finally:
        with suppress(OSError):
            new = [name for name in [*sys.modules] if name not in inherited]
            imported.write_text("\n".join(name for name in new if name.partition(".")[0] in LIBRARIES))
        with suppress(OSError):
            atexit._run_exitfuncs()
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)


def _likely_imports(imported: Path) -> list[str]:
    """Return the imports of the last run of this kind, and those that two other kinds both needed."""
    lists = {file: file.read_text().split() for file in imported.parent.glob("*.txt")}
    counts = Counter(name for names in lists.values() for name in names)
    return [*lists.get(imported, ()), *(name for name, count in counts.items() if count > 1)]


def _learn(libraries: list[str], imported: Path) -> None:
    for name in [*libraries, *_likely_imports(imported)]:
        if name not in sys.modules:
            with suppress(Exception):  # the run will meet the same error, and report it
                importlib.import_module(name)
    gc.freeze()  # or each fork's first collection would copy every page


def _serve(folder: Path, listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    while listener in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection, connection.makefile("rb") as reader:
            streams = socket.recv_fds(connection, 1, len(_STREAMS))[1]
            with suppress(ValueError):  # the caller was killed in mid-request
                request = json.loads(reader.readline())
                _learn(request["libraries"], imported := folder / f"{request['kind']}.txt")
                if not os.fork():
                    listener.close()
                    _supervise(connection, request, streams, imported)
            for stream in streams:
                os.close(stream)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    shutil.rmtree(folder)
    with suppress(ChildProcessError):
        while os.wait():  # so that their CPU time counts as this process's
            pass
    atexit._run_exitfuncs()
    os._exit(0)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), socket.socket(fileno=int(sys.argv[2])))
