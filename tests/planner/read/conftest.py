import pytest

from pcijax.core.spelling import as_flags


@pytest.fixture
def flags():
    """Messages name their options as at the command line."""
    with as_flags():
        yield
