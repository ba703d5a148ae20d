"""bench/published.py, for the tests: where the public files are, and the best known values."""

import runpy
from types import SimpleNamespace

from command import ROOT

published = SimpleNamespace(**runpy.run_path(ROOT / "bench/published.py"))
BEST = published.BEST
