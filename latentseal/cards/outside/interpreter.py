"""A part's class, run by the interpreter that its card names."""

import os
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from functools import partial
from multiprocessing import connection
from typing import Any

import numpy as np

from latentseal.cards.migration import current_path
from latentseal.cards.outside import worker
from latentseal.cards.outside.process import Child
from latentseal.cards.programs import environment
from latentseal.cards.schema import Part
from latentseal.errors import LatentSealError
from latentseal.protocols import Extraction
from latentseal.support.usage import note_used

_SECONDS_TO_EXIT = 5


def _dismiss(child: Child, owner: int) -> None:
    if owner == os.getpid():
        assert child.process.stdin and child.process.stdout
        with suppress(BrokenPipeError):
            child.process.stdin.close()
        child.stop(_SECONDS_TO_EXIT)
        child.process.stdout.close()


class Worker:
    """The process that holds the instance. One that has died is replaced at the next call."""

    def __init__(self, part: Part, args: dict[str, Any]) -> None:
        self._part, self._args, self._lock = part, args, threading.Lock()
        self._start()

    def _start(self) -> None:
        part = self._part
        self._owner, self._is_ready = os.getpid(), False
        self._child = Child(
            [str(part.python), "-u", worker.__file__],
            env=environment(part.python),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._dismiss = weakref.finalize(self, _dismiss, self._child, self._owner)
        assert self._child.process.stdout
        try:
            # A wrapper script or a site hook may print first.
            any(line.endswith(worker.GREETING) for line in self._child.process.stdout)
            self.offer = self._ask("build", current_path(part.target), part.folder, self._args)["result"]
        except LatentSealError as error:
            self._dismiss()
            raise LatentSealError(f"Cannot load {part.target} in {part.python}: {error}") from error
        self._is_ready = True

    def _ask(self, *request: Any, timeout: float | None = None) -> dict[str, Any]:
        child = self._child
        assert child.process.stdin and child.process.stdout
        try:
            with child.limited_to(timeout):
                worker.send(child.process.stdin, request)
                reply, _ = worker.receive(child.process.stdout)
        except (EOFError, BrokenPipeError):
            self._dismiss()
            raise LatentSealError(f"Its Python process {child.ending}.") from None
        except TypeError as error:
            raise LatentSealError(str(error)) from error
        except BaseException:  # after Ctrl-C, the next call would get this one's answer
            child.stop()
            raise
        note_used(*reply["modules"])
        if "error" in reply:
            if "LATENTSEAL_JOB" in os.environ:  # for the job's log
                print(reply["traceback"], file=sys.stderr)
            raise LatentSealError(reply["error"])
        return reply

    def _has_died(self) -> bool:
        # `poll` says nothing while the watching thread waits. An idle worker's pipe is ready only at its end.
        process = self._child.process
        assert process.stdout
        return process.poll() is not None or bool(connection.wait([process.stdout.fileno()], 0))

    def call(self, name: str, *arguments: Any, **options: Any) -> Any:
        with self._lock:
            if not self._is_ready or self._owner != os.getpid() or self._has_died():
                self._dismiss()
                self._start()
            reply = self._ask("call", name, arguments, options, timeout=self._part.timeout)
        # So that the next step of a chain draws what it would have drawn had this one run here.
        for rng, state in zip(_generators([*arguments, *options.values()]), reply["states"], strict=False):
            rng.bit_generator.state = state
        return reply["result"]

    def read(self, name: str, *arguments: Any, **options: Any) -> list[Extraction]:
        found = self.call(name, *arguments, **options)
        if not isinstance(found, list) or not all(isinstance(row, list) and len(row) == 3 for row in found):
            raise LatentSealError(f"`{name}` must return a list of (text, confidence, trusted).")
        return [Extraction(*row) for row in found]


def _generators(value: Any) -> list[np.random.Generator]:
    if isinstance(value, list | tuple):
        return [rng for item in value for rng in _generators(item)]
    return [value] if isinstance(value, np.random.Generator) else []


class RemotePart:
    """Has those methods of a codec, a channel, a method, an attack or a metric that the class has."""

    def __init__(self, part: Part, args: dict[str, Any]) -> None:
        self._worker = Worker(part, args)
        self.batch_size, calls = self._worker.offer["batch_size"], self._worker.offer["calls"]
        for name in calls:
            # Of a channel, which has no `fit`, `extract` gives soft values.
            gives_text = name in ("decode", "extract") and "fit" in calls
            setattr(self, name, partial(self._worker.read if gives_text else self._worker.call, name))

    def __call__(self, *arguments: Any) -> Any:
        return self._worker.call("__call__", *arguments)
