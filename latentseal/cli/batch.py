"""Do one task for each photo, in several processes where that pays, and give the outcomes in order."""

import signal
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

from latentseal.errors import LatentSealError, LatentSealWarning
from latentseal.support.machine import available_cores, thread_variables

Task = Callable[[], Any]

# Starting a process takes about as long as this much work.
_PHOTOS_PER_WORKER, _PIXELS_PER_WORKER = 32, 12_000_000
_BYTES_PER_PIXEL = 42  # 2 GB for 48 megapixels
_UNKNOWN_PIXELS = 48_000_000


class Outcome(NamedTuple):
    value: Any
    error: str | None
    warnings: list[str]


def attempt(task: Task) -> Outcome:
    """What a plugin prints goes to standard error, to keep the results apart."""
    with warnings.catch_warnings(record=True) as caught, redirect_stdout(sys.stderr):
        warnings.simplefilter("always", LatentSealWarning)
        try:
            value, error = task(), None
        except LatentSealError as refusal:
            value, error = None, str(refusal)
    return Outcome(value, error, list(dict.fromkeys(str(warning.message) for warning in caught)))


def _pixels(photo: Path) -> int:
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(photo) as image:
            return image.width * image.height
    except Exception:  # noqa: BLE001  (the task itself will say what is wrong with the file)
        return _UNKNOWN_PIXELS


def _free_memory(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    try:
        usage = dict(line.split() for line in (cgroup / "memory.stat").read_text().splitlines())
        return min(free, int((cgroup / "memory.max").read_text()) - int(usage["anon"]))
    except (OSError, ValueError, KeyError):  # no container, or no limit
        return free


def count_workers(photos: Sequence[Path], asked: int | None) -> int:
    """Call it with the method loaded: each worker will be as large as this process, plus its photo."""
    if asked or len(photos) < 2:
        return min(asked or 1, len(photos))
    torch = sys.modules.get("torch")
    # A pipe can be read only once, and a GPU would hold a copy of the model for each worker.
    if not all(map(Path.is_file, photos)) or (torch and torch.cuda.is_initialized()):
        return 1
    import psutil

    sizes = [_pixels(photo) for photo in photos]
    worthwhile = max(len(photos) // _PHOTOS_PER_WORKER, sum(sizes) // _PIXELS_PER_WORKER)
    each = psutil.Process().memory_info().rss + _BYTES_PER_PIXEL * max(sizes)
    return max(1, min(available_cores(), len(photos), worthwhile, _free_memory() // each))


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _attempt_in_worker(task: Task) -> Outcome:
    """Ctrl-C stops a task, which then removes its scratch file, but never the worker around it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return attempt(task)
    finally:
        _ignore_interrupts()


def _in_processes(tasks: Sequence[Task], workers: int) -> Iterator[Outcome]:
    # Processes, as a method need not be thread-safe; loky's, as they do not run the caller's script again.
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    threads = thread_variables(max(1, available_cores() // workers))
    running: deque[Any] = deque()
    with ProcessPoolExecutor(workers, initializer=_ignore_interrupts, env=threads) as pool:
        try:
            # Few tasks wait in line, so that little is left to finish after Ctrl-C.
            for task in tasks:
                running.append(pool.submit(_attempt_in_worker, task))
                if len(running) > workers:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except BrokenProcessPool as error:
            raise LatentSealError(
                "A worker process died, perhaps for lack of memory; try --jobs 1."
            ) from error


@contextmanager
def outcomes(tasks: Sequence[Task], workers: int) -> Iterator[Iterator[Outcome]]:
    """Run the tasks, with a progress bar if there are several and standard error is a terminal."""
    from tqdm import tqdm

    def counted(bar: tqdm) -> Any:
        for outcome in _in_processes(tasks, workers) if workers > 1 else map(attempt, tasks):
            bar.update()
            yield outcome

    is_hidden = len(tasks) < 2 or not sys.stderr.isatty()
    bar = tqdm(total=len(tasks), unit="photo", leave=False, dynamic_ncols=True, disable=is_hidden)
    with bar, closing(counted(bar)) as results:
        yield results


def about(photo: object, message: str, *also: object) -> str:
    """The message, with the photo's name in front unless it starts with that or one of the others."""
    if message.startswith(tuple(f"{name}:" for name in (photo, *also))):
        return message
    return f"{photo}: {message}"
