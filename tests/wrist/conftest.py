import pytest


@pytest.fixture(scope="session")
def weights(shared):
    return shared / "data/e4/eda_svm_sysdata.rda"
