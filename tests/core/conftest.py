import pytest

from tests.core import shim


@pytest.fixture(scope="session")
def with_shim(tmp_path_factory):
    return shim.build(tmp_path_factory.mktemp("shim"))
