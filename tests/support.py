"""Paths and data shared by the tests."""

import csv
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted(p for p in (ROOT / "book").rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts)


def rows(path):
    """A CSV file as dictionaries; a bare name is looked up in tests/data."""
    with (ROOT / "tests" / "data" / path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers(path):
    return [{key: float(value) for key, value in row.items()} for row in rows(path)]


def close(expected, rel=1e-11, absolute=1e-300):
    """Relative agreement, without the absolute slack that pytest adds by default."""
    return pytest.approx(expected, rel=rel, abs=absolute)
