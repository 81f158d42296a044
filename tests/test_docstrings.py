"""Every public call has an example in its docstring, and the example runs."""

import doctest
import importlib
import pkgutil

import numpy as np
import pytest

import ritz

MODULES = [found.name for found in pkgutil.walk_packages(ritz.__path__, "ritz.") if "__main__" not in found.name]
PUBLIC = [getattr(module, name) for module in (ritz, ritz.soil, ritz.closed_form) for name in module.__all__]


@pytest.mark.parametrize("name", MODULES)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not doctest.testmod(importlib.import_module(name), extraglobs={"ritz": ritz, "np": np}).failed


def test_every_public_call_has_an_example():
    calls = [item for item in PUBLIC if callable(item) and not (isinstance(item, type) and issubclass(item, Exception))]
    assert [call.__name__ for call in calls if ">>>" not in call.__doc__] == []
