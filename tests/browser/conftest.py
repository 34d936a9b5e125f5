"""Fixtures for tests in Chromium. Playwright is imported only when one of them is used."""

from contextlib import ExitStack
from pathlib import Path

import pytest
from jupyterlab_driver import chromium, jupyterlab


def pytest_itemcollected(item):
    if Path(__file__).parent in item.path.parents:
        item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def start_lab(browser):
    """`start_lab(folder=None, dark=False)` serves a copy of the folder until the module ends."""
    with ExitStack() as stack:
        yield lambda *args, **kwargs: stack.enter_context(jupyterlab(browser, *args, **kwargs))
