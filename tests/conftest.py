import gc
import json
import os

import pytest
from helpers import MODELS
from hypothesis import settings
from typer.testing import CliRunner

import wfopt
from wfopt._cli.app import app

# Tests run side by side, and threads for tiny matrices only cost time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, max_examples=20, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Keep the garbage collector away from what is imported, all of which stays to the end. That saves seconds."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(scope="session")
def paper():
    return wfopt.load(MODELS / "paper.toml")


@pytest.fixture(scope="session")
def company():
    return wfopt.load(MODELS / "company.toml")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and requires its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        done = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False, env={"COLUMNS": "80"})
        assert done.exit_code == status, done.output
        return json.loads(done.stdout) if "--json" in arguments else done

    return run
