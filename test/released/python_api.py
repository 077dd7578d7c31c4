"""Describes the public names of envision_fgf as a flat table of facts."""

import dataclasses
import inspect
import re

import envision_fgf

# Loops, `with` and numpy call these, so they are public in spite of their underscores.
PROTOCOLS = {"__init__", "__iter__", "__next__", "__enter__", "__exit__", "__array__"}


def describe_function(place, function, facts, is_method=False):
    parameters = list(inspect.signature(function).parameters.values())[is_method:]
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    facts[place] = "function"
    facts[f"{place}() required"] = sum(each.default is each.empty for each in named)
    for position, each in enumerate(parameters, 1):
        if each not in named:
            facts[f"{place}() takes {each.kind.description} arguments"] = True
            continue
        if each.kind is not each.KEYWORD_ONLY:
            facts[f"{place}({position})"] = each.name
        if each.kind is not each.POSITIONAL_ONLY:
            facts[f"{place}({each.name}=)"] = True
        if each.default is not each.empty:
            facts[f"{place}({each.name}=) default"] = repr(each.default)


def attributes_of(owner):
    """A stream needs a socket or a file to be made, so the attributes are read from the class's source."""
    if dataclasses.is_dataclass(owner):
        return [field.name for field in dataclasses.fields(owner)]
    return re.findall(r"\bself\.([a-z]\w*)(?:: [^=\n]+)? = ", inspect.getsource(owner))


def describe_class(place, kind, facts):
    facts[place] = "class"
    for base in kind.__mro__[1:]:
        if issubclass(base, BaseException):
            facts[f"{place} is a {base.__name__}"] = True
    ours = [base for base in kind.__mro__ if base.__module__.startswith("envision_fgf")]
    for owner in ours:
        for name in attributes_of(owner):
            facts[f"{place}.{name}"] = "attribute"
        for name in vars(owner):
            if name.startswith("_") and name not in PROTOCOLS:
                continue
            member = getattr(kind, name)
            if inspect.isfunction(member):
                describe_function(f"{place}.{name}", member, facts, is_method=True)
            else:
                facts[f"{place}.{name}"] = "attribute"


def describe():
    facts = {}
    for name in envision_fgf.__all__:
        member = getattr(envision_fgf, name)
        (describe_class if inspect.isclass(member) else describe_function)(name, member, facts)
    return facts
