"""One bad photo or message loses its own trials, and no others."""

import sys
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from latentseal.errors import ChangedFileError, LatentSealError, one_line
from latentseal.support.machine_faults import is_machine_fault

Item = TypeVar("Item")
Result = TypeVar("Result")
METRIC_STEP = "metric"
_MOST_TRACEBACKS = 3
_logged: Counter[str] = Counter()


@dataclass(frozen=True)
class Failure:
    cause: str
    """One line that starts with the step."""


def attempt_each(
    step: str, work: Callable[[Sequence[Item]], Sequence[Result]], items: Sequence[Item], names: Sequence[str]
) -> list[Result | Failure]:
    """`work` on all the items at once. If it raises, on each half, until the culprits stand alone."""
    if not items:
        return []
    try:
        if len(results := work(items)) != len(items):
            raise LatentSealError(f"It gave {len(results)} results for {len(items)} inputs.")
        return list(results)
    except (Exception, SystemExit) as error:
        if isinstance(error, ChangedFileError) or is_machine_fault(error):
            raise  # It says nothing of the method, so the job fails.
        if len(items) == 1:
            return [_failure(step, names[0], error)]
    half = len(items) // 2
    return [
        *attempt_each(step, work, items[:half], names[:half]),
        *attempt_each(step, work, items[half:], names[half:]),
    ]


def attempt(step: str, work: Callable[[], Result], name: str) -> Result | Failure:
    return attempt_each(step, lambda _: [work()], [None], [name])[0]


def _failure(step: str, name: str, error: BaseException) -> Failure:
    failure = Failure(f"{step}: {one_line(error)}")
    _logged[step] += 1
    if step != METRIC_STEP or _logged[step] <= _MOST_TRACEBACKS:  # A metric may fail on every trial.
        print(f"\nFailed on {name}: {failure.cause}", file=sys.stderr)
    if _logged[step] <= _MOST_TRACEBACKS and not isinstance(error, LatentSealError):
        traceback.print_exception(error)
    return failure
