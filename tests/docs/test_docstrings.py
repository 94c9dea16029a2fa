"""Every public name says how to use it. pytest runs the examples themselves as doctests."""

import ast
import dataclasses
import inspect
import re

import pytest
from helpers import ROOT

import lostsales
import lostsales.gym

PUBLIC = {
    name: getattr(package, name)
    for package in (lostsales, lostsales.gym)
    for name in package.__all__
}
REFERENCE = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
KERNEL = re.compile(r"^@(\w*kernel|inlined\w*)$", re.MULTILINE)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_gives_its_arguments_its_result_and_an_example(name):
    public = PUBLIC[name]
    text = inspect.getdoc(public)
    assert re.search(rf"^\.\. auto\w+:: (lostsales\.gym\.)?{name}\b", REFERENCE, re.MULTILINE)
    assert "Example:\n    >>> " in text
    assert "Returns:" in text or inspect.isclass(public)
    if inspect.isclass(public) and issubclass(public, Exception):
        return
    arguments = {
        argument.name
        for argument in inspect.signature(public).parameters.values()
        if argument.kind < argument.VAR_KEYWORD and not argument.name.startswith("_")
    }
    if public is lostsales.Solution:  # which explains these as those of an Evaluation
        fields = "|".join(field.name for field in dataclasses.fields(lostsales.Evaluation))
        arguments = {
            a for a in arguments if not re.fullmatch(f"(best|newsvendor|rule)_({fields})", a)
        }
    assert arguments - set(re.findall(r"^    (\w+): ", text, re.MULTILINE)) == set()


def test_each_module_of_kernels_sets_out_its_arrays():
    paths = (ROOT / "src" / "lostsales").rglob("*.py")
    sources = {path: path.read_text(encoding="utf-8") for path in paths}
    kernels = {path: text for path, text in sources.items() if KERNEL.search(text)}
    assert len(kernels) > 20
    for path, text in kernels.items():
        about = ast.get_docstring(ast.parse(text))
        assert re.search(r"\*\*(Arrays|Notation)\.\*\*", about), path
