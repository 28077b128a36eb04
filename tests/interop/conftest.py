import os

import pytest


@pytest.fixture(scope="session")
def require_peer():
    """Skip when an outside program is absent; in CI, which installs them all, fail."""

    def require(found, name):
        if found:
            return found
        if os.environ.get("CHANEMU_REQUIRE_PEERS"):
            pytest.fail(f"{name} is not installed")
        return pytest.skip(f"{name} is not installed")

    return require
