import gc
import os
from pathlib import Path

import pytest

os.environ["PATH"] = os.pathsep.join([str(Path(__file__).with_name("bin")), os.environ["PATH"]])

# Each worker has one core, and so has each process that a test starts.
if "PYTEST_XDIST_WORKER" in os.environ:
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(variable, "1")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="also run the large tests, marked `full`")
    parser.addoption("--gpu", choices=["real", "simulated"], help="the device for tests/gpu, which run alone")


def pytest_sessionstart(session):
    """Workers inherit the data folder, and the GPU's tests must run without a network."""
    if "PYTEST_XDIST_WORKER" not in os.environ and not session.config.getoption("--gpu"):
        from tests import copies  # Imported late, since libraries read the variables above on import.

        copies.supply()


def pytest_ignore_collect(collection_path, config):
    """The GPU's tests change the whole process, so test_simulated_gpu.py gives them one of their own."""
    if collection_path == Path(__file__).with_name("gpu") and not config.getoption("--gpu"):
        return True
    return None


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--full"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("full")])
        items[:] = [item for item in items if not item.get_closest_marker("full")]
    # These tests are the longest, so they start first and the rest fill in around them.
    items.sort(key=lambda item: item.path.parent.name not in ("workflow", "release"))


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Collecting imports every library, and the garbage collector would take a third of that time."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(scope="session")
def test_data():
    """The optional folder of real photos, corpora and image format samples."""
    if not (folder := os.environ.get("LATENTSEAL_TEST_DATA")):
        pytest.skip("LATENTSEAL_TEST_DATA is not set")
    return Path(folder)
