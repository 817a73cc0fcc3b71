"""Fixtures for the tests and for the examples in docstrings."""

import json
import os
import re
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot

import obsrisk as ob
from website.browser import chromium_command

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
ORACLE = Path(__file__).parent / "tests" / "oracle"

STORED = Path(__file__).parent / "tests" / "stored"


def pytest_addoption(parser):
    parser.addoption("--store", action="store_true", help="rewrite the values in tests/stored")


def pytest_collection_modifyitems(items):
    """Building the site takes longest, so it starts first and the other tests run beside it."""
    items.sort(key=lambda item: item.path.name != "test_site.py")


def _unavailable(reason):
    """Skip, except in CI, where every test must run."""
    if os.environ.get("OBSRISK_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


def _stored(name):
    return json.loads((ORACLE / name).read_text())


@pytest.fixture(autouse=True)
def _workspace(doctest_namespace, tmp_path, monkeypatch):
    doctest_namespace.update(ob=ob, pd=pd)
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def unavailable():
    return _unavailable


@pytest.fixture
def browse(tmp_path, unavailable):
    if (command := chromium_command(tmp_path / "profile")) is None:
        unavailable("Chromium is not installed")
    return lambda *more: (
        subprocess.run(
            [*command, *more], capture_output=True, encoding="utf-8", check=True, timeout=120
        ).stdout
    )


@pytest.fixture(scope="session")
def reference(pytestconfig):
    if not (folder := os.environ.get("OBSRISK_REFERENCE_DATA")):
        _unavailable("OBSRISK_REFERENCE_DATA does not name the folder of outside data")
    return pytestconfig.invocation_params.dir / folder


@pytest.fixture(scope="session")
def r():
    """R's results for the simulated records."""
    names = ("r_values.json", "r_risk_models.json")
    return {key: value for name in names for key, value in _stored(name).items()}


@pytest.fixture
def as_stored(request):
    """Compare the mean of each column of some tables, by name, with that of an earlier run."""
    name = re.sub(r"\W+", "_", request.node.name.removeprefix("test_")).strip("_")
    file = STORED / f"{name}.json"

    def compare(tables):
        means = {}
        for title, table in tables.items():
            of_columns = table.replace(np.inf, np.nan).mean(numeric_only=True).dropna()
            for column, mean in of_columns.items():
                means[f"{title}: {column}"] = float(f"{mean:.10g}")
        if request.config.getoption("--store"):
            file.write_text(json.dumps(means, indent=1) + "\n")
        assert means == pytest.approx(json.loads(file.read_text()), rel=1e-6, abs=1e-9)

    return compare


@pytest.fixture
def records():
    return pd.read_csv(ORACLE / "simulated.csv")


@pytest.fixture
def design():
    return ob.SurveyDesign(weight="w", cluster="psu", strata="stratum")


@pytest.fixture(scope="session")
def model_survey(reference):
    return ob.dhs.read(reference / "dhs" / "ZZIR62DT.zip")


@pytest.fixture(scope="session")
def expected(reference):
    return lambda name: pd.read_csv(reference / "dhs" / "expected" / f"{name}.csv")
