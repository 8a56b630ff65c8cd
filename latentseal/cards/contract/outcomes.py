"""Run a rule, and say whether it holds."""

import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from latentseal.errors import LatentSealError


class Outcome(NamedTuple):
    rule: str
    problem: str | None

    @property
    def passed(self) -> bool:
        return self.problem is None


class Breach(LatentSealError):
    """A rule does not hold."""


def expect(holds: object, problem: str) -> None:
    if not holds:
        raise Breach(problem)


def run(rule: str, test: Callable[[], object]) -> Outcome:
    try:
        test()
    except LatentSealError as error:
        return Outcome(rule, str(error))
    except Exception as error:  # noqa: BLE001 (the code under test may raise anything)
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Outcome(
            rule, f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        )
    return Outcome(rule, None)


def run_each(*tests: Callable[[], object]) -> Iterator[Outcome]:
    """Each test's docstring states its rule."""
    return (run(str(test.__doc__), test) for test in tests)
