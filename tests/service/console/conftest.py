import pytest

from tests.support.console import signed_in


@pytest.fixture
def clinician(server, site):
    return signed_in(server, site.keys["clinician"].key)


@pytest.fixture
def admin(server, site):
    return signed_in(server, site.keys["admin"].key)
