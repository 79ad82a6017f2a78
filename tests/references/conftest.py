"""Comparisons with references that need numpy 2. They share the fixtures of tests/python."""

import runpy
from pathlib import Path

periphon = runpy.run_path(str(Path(__file__).parents[1] / "python/conftest.py"))["periphon"]
