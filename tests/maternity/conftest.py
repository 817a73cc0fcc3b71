import pandas as pd
import pytest


@pytest.fixture(scope="session")
def given(reference):
    return lambda name, **options: pd.read_csv(reference / "maternity" / f"{name}.csv", **options)


@pytest.fixture
def kenya(given):
    return given("counts_kenya")
