import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def test_data():
    """The optional folder of real photos, corpora and image format samples."""
    if not (folder := os.environ.get("LATENTSEAL_TEST_DATA")):
        pytest.skip("LATENTSEAL_TEST_DATA is not set")
    return Path(folder)
