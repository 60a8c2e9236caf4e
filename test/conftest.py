"""Fixtures that give a test an empty ledger in a real database."""

import importlib.util
import tempfile

import pytest

from benchmarks.postgres import Postgres, in_memory, programs


@pytest.fixture(scope="session")
def postgres():
    if not programs() or not importlib.util.find_spec("psycopg"):
        pytest.skip("needs PostgreSQL's server programs, and psycopg")
    with Postgres(parent=in_memory()) as server:
        yield server


@pytest.fixture
def file_ledger():
    with tempfile.TemporaryDirectory(dir=in_memory()) as folder:
        yield f"sqlite:///{folder}/ledger.db"


@pytest.fixture(params=["sqlite", "postgresql"])
def any_ledger(request):
    if request.param == "sqlite":
        return request.getfixturevalue("file_ledger")
    return request.getfixturevalue("postgres").new_ledger()
