"""Marking answers against hidden tests that are written as plain functions."""

import json

import pdclib as pdc
from autograder import mark
from autograder.mark import session
from pdclib._answers import reading

DATA = {"F": 0.5, "V": 20.0, "k": 0.0015, "CAf": 90.0}
UNITS = {"F": "m³/ksec", "V": "m³", "CAf": "mol/m³"}


def marked(*tests, audit=None, files=None, data=DATA, **answers):
    """Each answer's verdict. Requests and replies pass through JSON, as between processes."""

    def ask(request):
        return json.loads(json.dumps(reading.read(answers, json.loads(json.dumps(request)))))

    source = pdc.Given("lab")
    for name, value in data.items():
        source.number(name, value, UNITS.get(name, ""))
    session.current, parts = session.Session(ask, audit, files), {}
    for test in tests:
        mark.run(test)
        parts |= {part.name: part for part in session.current.parts}
    return parts
