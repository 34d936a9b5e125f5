import pytest

import pdclib as pdc
from autograder.mark import session


@pytest.fixture(autouse=True)
def no_session(monkeypatch):
    monkeypatch.setattr(session, "current", None)
    monkeypatch.setattr(pdc.Given, "_latest", None)
