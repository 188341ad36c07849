"""Fixtures for calibrating files."""

import shlex

import pandas as pd
import pytest
from rosters import DOWNLOADS, YEARLY_TABLES, figures

import wfopt


@pytest.fixture
def calibrated(cli):
    def run(names, options="", status=0):
        files = [DOWNLOADS / f"{name}.csv" for name in ([names] if isinstance(names, str) else names)]
        return cli(
            "calibrate", *files, *shlex.split(f"{options} --out model.toml"), *["--json"] * (not status), status=status
        )

    return run


@pytest.fixture
def saved(tmp_path):
    def save(tables):
        for name, table in tables.items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        return [tmp_path / f"{name}.csv" for name in tables]

    return save


@pytest.fixture(scope="session")
def yearly_figures():
    return figures(wfopt.calibrate(pd.concat(table.assign(year=year) for year, table in YEARLY_TABLES.items())))
