"""A child process that cannot outlive this one."""

import signal
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from latentseal.errors import LatentSealError

# The leader of the child's process group. Its input closes when we end, however we end.
_GUARD = ["/bin/sh", "-c", "read line; kill -s KILL 0"]


class Child:
    """When it ends, so does every process that it started."""

    def __init__(self, words: Sequence[str], **options: Any) -> None:
        self._guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0)
        self._exceeded: float | None = None
        try:
            self.process = subprocess.Popen(words, process_group=self._guard.pid, **options)
        except (OSError, ValueError) as error:
            self._guard.communicate()
            raise LatentSealError(f"Cannot start {words[0]}: {getattr(error, 'strerror', error)}.") from error
        self._watcher = threading.Thread(target=self._clear_up, daemon=True)
        self._watcher.start()

    def _clear_up(self) -> None:
        self.process.wait()
        self._guard.communicate(b"\n")

    def stop(self, patience: float = 0) -> None:
        """Kill it, unless it ends within so many seconds."""
        self._watcher.join(patience)
        self.process.kill()
        self._watcher.join()

    @contextmanager
    def limited_to(self, seconds: float | None) -> Iterator[None]:
        """Kill it if the block takes longer."""

        def expire() -> None:
            self._exceeded = seconds
            self.process.kill()

        timer = threading.Timer(seconds or 0, expire)
        if seconds:
            timer.start()
        try:
            yield
        finally:
            timer.cancel()

    @property
    def ending(self) -> str:
        """How it ended, as the rest of a sentence."""
        if self._exceeded:
            return f"was stopped at its `timeout` of {self._exceeded:g} s"
        if (status := self.process.returncode) < 0:
            return f"was ended by signal {-status} ({signal.strsignal(-status)})"
        return f"exited with status {status}"
