"""Everything public has a numpydoc docstring, and the examples in docstrings are true."""

import doctest
import functools
import importlib
import inspect

import pytest
from interface import public_objects, returned_objects
from numpydoc.docscrape import NumpyDocString, get_doc_object
from numpydoc.validate import validate
from support import ROOT

import maxstable_cy as ms
from maxstable_cy.families.names import FAMILIES

OPTIONAL = {"ES01", "SA01", "EX01"}  # an extended summary, See Also and Examples
WITH_EXAMPLES = [
    *(ms.Maxima, ms.read_maxima, ms.block_maxima, ms.SpatialGEV, ms.fmadogram, ms.mvn_logcdf),
    *FAMILIES.values(),
    *(ms.MaxStable, ms.MaxStable.fit, ms.MaxStable.loglike, ms.MaxStable.fit_posterior),
    *(ms.Results, ms.Results.bootstrap, ms.Results.return_level, ms.Results.simulate),
    *(ms.Results.exceedance_probability, ms.compare, ms.load),
]
MODULES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted((ROOT / "maxstable_cy").rglob("*.py"))
    if ">>>" in file.read_text()
]


def faults(value):
    """What numpydoc finds wrong with a docstring."""
    allowed = set(OPTIONAL)
    if isinstance(value, property | functools.cached_property):
        value = value.fget if isinstance(value, property) else value.func
        allowed.add("RT01")  # the summary of a property says what it is
    if value not in (ms.Maxima, ms.MaxStable) and value in map(type, returned_objects().values()):
        allowed.add("PR01")  # users never call these constructors
    return [text for code, text in validate(get_doc_object(value))["errors"] if code not in allowed]


def section(value, name):
    return NumpyDocString(inspect.getdoc(value))[name]


def test_every_public_class_function_method_and_property_has_a_valid_docstring():
    returned = {name: type(value) for name, value in returned_objects().items()}
    kinds = type | property | functools.cached_property
    found = {}
    for name, value in (public_objects() | returned).items():
        value = value.__func__ if isinstance(value, classmethod | staticmethod) else value
        if (isinstance(value, kinds) or inspect.isfunction(value)) and value not in found:
            found[value] = f"{name}: {'; '.join(texts)}" if (texts := faults(value)) else None
    assert ms.Results.conf_int in found
    assert not list(filter(None, found.values()))


def test_an_argument_or_a_result_left_out_is_a_fault():
    def halve(x):
        """Divide by two."""
        return x / 2

    assert faults(halve) == ["Parameters {'x'} not documented", "No Returns section found"]


@pytest.mark.parametrize("family", FAMILIES.values())
def test_each_family_cites_its_paper(family):
    assert section(family, "References")


@pytest.mark.parametrize("value", WITH_EXAMPLES, ids=lambda value: value.__qualname__)
def test_each_main_name_has_an_example(value):
    assert any(">>>" in line for line in section(value, "Examples"))


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_give_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    failed, attempted = doctest.testmod(importlib.import_module(module), optionflags=flags)
    assert attempted
    assert not failed
