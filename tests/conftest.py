import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public instances: paper/, qaplib/ and miplib/."""
    folder = os.environ.get("IBMCPP_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set IBMCPP_DATA to the folder of public instances (docs/benchmarks.md)")
    return Path(folder)
