"""After pytest-benchmark's timings, print what each benchmark worked out from them, beside its target."""

import pytest

from tests import copies

_FIGURES = {}


def pytest_sessionstart():
    copies.supply()


@pytest.fixture(autouse=True)
def _keep_figures(request, benchmark):
    _FIGURES[request.node.name] = benchmark.extra_info


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures and targets")
    for name, figures in _FIGURES.items():
        if not figures:
            continue
        shown = (
            f"{key} {value:.4g}" if isinstance(value, float) else f"{key} {value}"
            for key, value in figures.items()
        )
        terminalreporter.line(f"{name}: {', '.join(shown)}")
