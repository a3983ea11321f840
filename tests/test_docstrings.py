"""Everything public explains itself. The examples in the docstrings run as tests of their own."""

import dataclasses
import inspect
import re

import pytest

import greyexp

each_name = pytest.mark.parametrize("name", sorted(greyexp.__all__))


@each_name
def test_it_has_a_purpose_an_example_and_each_argument(name):
    subject = getattr(greyexp, name)
    text = inspect.cleandoc(subject.__doc__ or "")
    assert "\nExamples\n--------\n" in text and ">>>" in text
    if dataclasses.is_dataclass(subject):
        arguments = [field.name for field in dataclasses.fields(subject)]
    else:
        arguments = [] if inspect.isclass(subject) else list(inspect.signature(subject).parameters)
    explained = {
        word
        for line in re.findall(r"^([\w, *]+?)(?: :.*)?$", text, re.MULTILINE)
        for word in re.findall(r"\w+", line)
    }
    assert [
        argument for argument in arguments if argument not in explained and argument[0] != "_"
    ] == []


@each_name
def test_each_public_method_has_a_docstring(name):
    subject = getattr(greyexp, name)
    members = inspect.getmembers(
        subject, lambda member: inspect.isroutine(member) or isinstance(member, property)
    )
    inherited = {
        key: [getattr(cls, key, None) for cls in getattr(subject, "__mro__", ())]
        for key, _ in members
    }
    bare = [
        key
        for key, versions in inherited.items()
        if key[0] != "_"
        and not any(version is not None and version.__doc__ for version in versions)
    ]
    assert bare == []
