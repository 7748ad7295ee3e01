"""The entries of the reference, as Markdown: each public name's docstring, with its example run."""

import ast
import contextlib
import enum
import functools
import inspect
import io
import json
import re
import tempfile
import textwrap
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Markdown

import fesf_nb as sf
from fesf_nb.extensions.classes.model import ClassResult

OPENING_PAGE = Path(__file__).resolve().parents[1] / "nbs/guide/entries.ipynb"
# A name's page, by its prefix or else by its folder of the library.
SUBJECTS = {
    "models": ("Model", "papers", "classics", "extensions"),
    "results": ("Result", "Posterior", "ClassResult"),
    "tests": ("hypotheses", "inference"),
    "economics": ("economics",),
    "reporting": ("reporting",),
    "data": ("files", "simulation", "support"),
    "extend": ("extend",),
}
OWNERS = {"Model": sf.extend.Frontier, "Result": sf.Result, "Posterior": sf.Posterior}


def public_names():
    found = {}
    for name in sf.__all__:
        item = getattr(sf, name)
        if not inspect.ismodule(item):
            found[name] = item
            continue
        for member in set(item.__all__) - {"DataError", "Shape", "Truth"}:  # Listed already, or only types.
            found[f"{name}.{member}"] = getattr(item, member)
    for name, owner in OWNERS.items():
        methods = inspect.getmembers(owner, inspect.isfunction)
        found |= {f"{name}.{member}": method for member, method in methods if member[0] != "_"}
    found["DynamicFrontier.sample"] = sf.DynamicFrontier.sample
    found["ClassResult.class_probabilities"] = ClassResult.class_probabilities
    found = {name: item for name, item in found.items() if callable(item)}  # Constants have no docstring.
    return dict(sorted(found.items(), key=lambda pair: (pair[0].startswith("extend."), pair[0].lower())))


def parameters(item):
    """None for what users do not call."""
    function = item.__init__ if isinstance(item, type) else item
    if (
        not inspect.isfunction(function)
        or item in (sf.Result, sf.Posterior)
        or isinstance(item, enum.EnumType)
    ):
        return None
    given = inspect.signature(function).parameters.values()
    return [
        each.replace(annotation=each.empty) for each in given if each.name != "self" and each.name[0] != "_"
    ]


def signature(name, given):
    class Named(str):
        __repr__ = str.__str__

    def readable(each):
        if isinstance(each.default, np.ufunc):
            return each.replace(default=Named(f"np.{each.default.__name__}"))
        is_plain = each.default is each.empty or isinstance(each.default, str | int | float | tuple | None)
        return each if is_plain else each.replace(default=Named("..."))

    text = name.split(".")[-1] + str(inspect.Signature([readable(each) for each in given]))
    return textwrap.fill(text, 80, subsequent_indent="    ", break_on_hyphens=False)


def sections(item):
    """A docstring's opening, and the text under each of its headings."""
    opening, *rest = re.split(r"^(Args|Returns|Example|See):\n", inspect.getdoc(item), flags=re.MULTILINE)
    return opening, dict(zip(rest[::2], map(textwrap.dedent, rest[1::2]), strict=True))


def shown(example, shared):
    """What it prints, and its last value."""
    *statements, last = ast.parse(example).body
    names = dict(shared)
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        exec(ast.unparse(statements if isinstance(last, ast.Expr) else [*statements, last]), names)
        if isinstance(last, ast.Expr) and (value := eval(ast.unparse(last), names)) is not None:
            print(value.round(3).to_string() if isinstance(value, pd.Series | pd.DataFrame) else value)
    plt.close("all")
    return printed.getvalue().rstrip()


def attributes(item):
    members = inspect.getmembers(item, lambda each: isinstance(each, property | functools.cached_property))
    return [f"- `{name}`: {inspect.getdoc(each).splitlines()[0]}" for name, each in members if name[0] != "_"]


def entry(name, item, shared):
    opening, found = sections(item)
    meanings = dict(re.findall(r"^(\w+): (.*)", re.sub(r"\n +", " ", found.get("Args", "")), re.MULTILINE))
    parts = [f"## `{name}` {{#{name.replace('.', '-')}}}"]
    if (given := parameters(item)) is not None:
        assert list(meanings) == [each.name for each in given], name
        parts.append(f"```python\n{signature(name, given)}\n```")
    parts.append(opening.replace("*", r"\*").replace("$", r"\$"))
    parts.append("\n".join(f"- `{argument}`: {text}" for argument, text in meanings.items()))
    if item in OWNERS.values():
        parts.append("\n".join(attributes(item)))
    if "Returns" in found:
        parts.append(f"**Gives.** {found['Returns']}")
    parts.append(f"```python\n{found['Example'].strip()}\n```")
    if output := shown(found["Example"], shared):
        parts.append(f"```{{.example-output}}\n{output}\n```")
    see = " ".join(found.get("See", "").split())
    if "Its chapter is" not in see:
        see = f"Its chapter is nbs/{item.__module__.removeprefix('fesf_nb.').replace('.', '/')}.ipynb. {see}"
    parts.append(re.sub(r"Its chapter is nbs/(\S+ipynb)", r"[Its chapter](../../\1)", see))
    return "\n\n".join(filter(None, parts))


def subject_of(name, item):
    pages = {key: subject for subject, keys in SUBJECTS.items() for key in keys}
    return pages.get(name.split(".")[0]) or pages[item.__module__.split(".")[1]]


def shared_names(examples):
    """What the opening page defines. A later cell is run only if an example uses a name that it sets."""
    cells = json.loads(OPENING_PAGE.read_text("utf-8"))["cells"]
    first, *later = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    shared = {}
    exec(first, shared)
    for code in later:
        if any(re.search(rf"\b{name}\b", examples) for name in re.findall(r"^ *(\w+) = ", code, re.M)):
            exec(code, shared)
    return shared


def entries(subject):
    names = {name: item for name, item in public_names().items() if subject_of(name, item) == subject}
    shared = shared_names("\n".join(sections(item)[1]["Example"] for item in names.values()))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return Markdown("\n\n".join(entry(name, item, shared) for name, item in names.items()))
