"""The examples in the reference page and the docstrings run, and the page misses no name."""

import doctest
import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

import pdclib

PAGE = Path(__file__).parents[2] / "docs" / "library.md"
MODULES = ["pdclib", *(m.name for m in pkgutil.walk_packages(pdclib.__path__, "pdclib."))]
FOR_AUTHORS = {"Given", "check"}
PICTURE = re.compile(r"^pdc\.(plot|explore)|\.plot\(", re.MULTILINE)


class Checker(doctest.OutputChecker):
    """Lets an example that draws print a stand-in for its picture, as it does outside Jupyter."""

    def check_output(self, want, got, optionflags):
        return want == "<picture>" or super().check_output(want, got, optionflags)


def run(test):
    for example in test.examples:
        if not example.want and PICTURE.search(example.source):
            example.want = "<picture>"
    report = []
    result = doctest.DocTestRunner(Checker(), verbose=False).run(test, out=report.append)
    assert not result.failed, "".join(report)


def docstrings():
    found = (test for name in MODULES for test in doctest.DocTestFinder().find(import_module(name)))
    return [pytest.param(test, id=test.name) for test in found if test.examples]


def public_names():
    """Everything that `pdc.` offers, with the contents of `pdc.inputs` and `pdc.plants`."""
    names = [name for name in pdclib.__all__ if not inspect.ismodule(getattr(pdclib, name))]
    for module in ("inputs", "plants"):
        members = getattr(pdclib, module).__all__
        names += [name if name[0].isupper() else f"{module}.{name}" for name in members]
    return sorted({name for name in names if not name.startswith("_")} - FOR_AUTHORS)


def test_the_examples_on_the_page():
    test = doctest.DocTestParser().get_doctest(PAGE.read_text("utf-8"), {}, PAGE.name, str(PAGE), 0)
    assert test.examples
    run(test)


@pytest.mark.parametrize("test", docstrings())
def test_docstring_examples(test):
    run(test)


def test_every_public_name_is_on_the_page():
    mentioned = set(re.findall(r"`([\w.]+)[`(]", PAGE.read_text("utf-8")))
    assert [name for name in public_names() if name not in mentioned] == []


@pytest.mark.parametrize("name", pdclib.plants.__all__)
def test_the_page_names_the_parameters_of_each_supplied_plant(name):
    listed = re.search(rf"`plants\.{name}\((.*?)\)`", PAGE.read_text("utf-8"))[1]
    parameters = set(inspect.signature(getattr(pdclib.plants, name)).parameters)
    written = set(re.split(r", | or ", re.sub(r"=[^,]*", "", listed)))
    assert written == parameters - {"unit", "time_unit", "sparse"}
