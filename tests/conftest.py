from tests.peers import pytest_terminal_summary  # noqa: F401
