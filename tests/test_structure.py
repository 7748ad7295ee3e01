"""The shape of the exported library, measured on its syntax trees.

Each measure takes the library as an argument, so that it is also shown to find a planted fault.
"""

import ast
import graphlib
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = "fesf_nb"
ROOT = Path(__file__).resolve().parents[1]
# A module imports from its own folder and earlier ones. The top-level modules come last.
FOLDERS = [
    "support",
    "numerics",
    "files",
    "panel",
    "parameters",
    "laws",
    "core",
    "inference",
    "model",
    "drift",
    "classics",
    "papers",
    "extensions",
    "hypotheses",
    "economics",
    "reporting",
    "simulation",
    "lessons",
]
# Old pickles can be opened only by knowing the private layout of the objects that they hold.
LEGACY = f"{PACKAGE}.legacy"
MOST_ANCESTORS = 2
MOST_PRIVATE_USES = 15
MOST_PACKED_ASSIGNMENTS = 60
# Public, and underscored only to keep clear of a named tuple's fields.
NAMED_TUPLE_MEMBERS = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}

Library = dict[str, ast.Module]
Function = ast.FunctionDef | ast.AsyncFunctionDef


def parse(sources: dict[str, str]) -> Library:
    """Syntax trees by module, from sources by path within the package. `__init__` keeps its name."""
    return {f"{PACKAGE}.{path.replace('/', '.')}": ast.parse(source) for path, source in sources.items()}


@pytest.fixture(scope="module")
def library() -> Library:
    folder = ROOT / PACKAGE
    sources = {
        path.relative_to(folder).with_suffix("").as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(folder.rglob("*.py"))
        if path.name != "_modidx.py"
    }
    assert sources
    return parse(sources)


@cache
def walked(tree: ast.AST) -> list[ast.AST]:
    return list(ast.walk(tree))


def nodes(library: Library) -> Iterator[tuple[str, ast.AST]]:
    for module, tree in library.items():
        for node in walked(tree):
            yield module, node


def imported_names(module: str, node: ast.AST) -> Iterator[tuple[str, str]]:
    """For an import statement, each name that it binds and the full name of what is bound."""
    if isinstance(node, ast.Import):
        for alias in node.names:
            yield alias.asname or alias.name, alias.name
    elif isinstance(node, ast.ImportFrom):
        source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
        for alias in node.names:
            yield alias.asname or alias.name, f"{source}.{alias.name}"


def home(name: str, library: Library) -> str | None:
    """The module of ours that a full name lies in."""
    while name:
        for module in (name, f"{name}.__init__"):
            if module in library:
                return module
        name = name.rpartition(".")[0]
    return None


def imports(library: Library) -> dict[str, set[str]]:
    """The modules of ours that each imports, wherever in it the statement stands."""
    graph: dict[str, set[str]] = {module: set() for module in library}
    for module, node in nodes(library):
        for _, name in imported_names(module, node):
            source = home(name, library)
            if source is not None and source != module:
                graph[module].add(source)
    return graph


def rank(module: str) -> int:
    folders = module.split(".")[1:-1]
    if not folders:
        return len(FOLDERS)
    assert folders[0] in FOLDERS, f"{folders[0]} has no place in the order of folders"
    return FOLDERS.index(folders[0])


def backward_imports(library: Library) -> list[str]:
    return [
        f"{module} imports {source}"
        for module, sources in imports(library).items()
        for source in sorted(sources)
        if rank(source) > rank(module)
    ]


def import_cycle(library: Library) -> list[str]:
    try:
        graphlib.TopologicalSorter(imports(library)).prepare()
    except graphlib.CycleError as error:
        return list(error.args[1])
    return []


class Classes:
    """Our classes by full name, and which of them each inherits from."""

    def __init__(self, library: Library) -> None:
        self.definitions: dict[str, ast.ClassDef] = {}
        self.aliases: dict[str, str] = {}
        for module, node in nodes(library):
            scope = module.removesuffix(".__init__")
            if isinstance(node, ast.ClassDef):
                self.definitions[f"{scope}.{node.name}"] = node
            for bound, name in imported_names(module, node):
                self.aliases[f"{scope}.{bound}"] = name

    def _resolve(self, scope: str, base: ast.expr) -> str:
        if isinstance(base, ast.Subscript):
            base = base.value
        first, dot, rest = ast.unparse(base).partition(".")
        name = first if first == PACKAGE else f"{scope}.{first}"
        name = self.aliases.get(name, name) + dot + rest
        seen = set()
        while name in self.aliases and name not in seen:  # through modules that pass a name on
            seen.add(name)
            name = self.aliases[name]
        return name

    def parents(self, name: str) -> list[str]:
        scope = name.rpartition(".")[0]
        bases = [self._resolve(scope, base) for base in self.definitions[name].bases]
        return [base for base in bases if base in self.definitions and base != name]

    def ancestors(self, name: str) -> set[str]:
        parents = self.parents(name)
        return set(parents).union(*map(self.ancestors, parents))


def deep_classes(library: Library) -> list[str]:
    classes = Classes(library)
    return [name for name in classes.definitions if len(classes.ancestors(name)) > MOST_ANCESTORS]


def classes_with_two_parents(library: Library) -> list[str]:
    classes = Classes(library)
    return [name for name in classes.definitions if len(classes.parents(name)) > 1]


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__")


def place(module: str, node: ast.stmt | ast.expr) -> str:
    return f"{module}:{node.lineno}: {ast.unparse(node)}"


def private_uses(library: Library) -> list[str]:
    return [
        place(module, node)
        for module, node in nodes(library)
        if module != LEGACY
        and isinstance(node, ast.Attribute)
        and is_private(node.attr)
        and node.attr not in NAMED_TUPLE_MEMBERS
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    ]


def packed_assignments(library: Library) -> list[str]:
    """Each `a, b = x, y`. Unpacking one value, such as a function's result, is not packing."""
    return [
        place(module, node)
        for module, node in nodes(library)
        if module != LEGACY
        and isinstance(node, ast.Assign)
        and isinstance(node.value, ast.Tuple | ast.List)
        and any(isinstance(target, ast.Tuple | ast.List) for target in node.targets)
    ]


def forged_objects(library: Library) -> list[str]:
    return [
        place(module, node)
        for module, node in nodes(library)
        if isinstance(node, ast.Attribute) and ast.unparse(node) == "object.__new__"
    ]


def public_definitions(parent: ast.AST) -> Iterator[Function | ast.ClassDef]:
    """The public functions and classes that a module or class defines, under conditions too."""
    for node in ast.iter_child_nodes(parent):
        if not isinstance(node, Function | ast.ClassDef):
            yield from public_definitions(node)
        elif not node.name.startswith("_"):
            yield node


def documented(parent: ast.AST) -> set[str]:
    # By name, so that overloads and setters share the docstring of what they belong to.
    return {node.name for node in public_definitions(parent) if ast.get_docstring(node)}


def undocumented(library: Library) -> list[str]:
    classes = Classes(library)
    missing = []
    for module, tree in library.items():
        explained = documented(tree)
        for node in public_definitions(tree):
            name = f"{module.removesuffix('.__init__')}.{node.name}"
            if node.name not in explained:
                missing.append(name)
            if isinstance(node, ast.ClassDef):
                members = {member.name for member in public_definitions(node)} - documented(node)
                for ancestor in classes.ancestors(name):
                    members -= documented(classes.definitions[ancestor])
                missing += [f"{name}.{member}" for member in sorted(members)]
    return missing


@pytest.mark.parametrize(
    ("measure", "allowed"),
    [
        (backward_imports, 0),
        (import_cycle, 0),
        (deep_classes, 0),
        (classes_with_two_parents, 0),
        (private_uses, MOST_PRIVATE_USES),
        (packed_assignments, MOST_PACKED_ASSIGNMENTS),
        (forged_objects, 0),
        (undocumented, 0),
    ],
)
def test_the_library_keeps_its_shape(library, measure, allowed):
    found = measure(library)
    assert len(found) <= allowed, "\n".join(found)


CORE = ("parameters", "laws", "core", "inference", "model")
MODELS = ("drift", "classics", "papers", "extensions")


def test_the_models_extend_only_what_sf_extend_offers(library):
    """The claim on that page."""
    extend = f"{PACKAGE}.extend"
    offered = {name for node in ast.walk(library[extend]) for _, name in imported_names(extend, node)}
    classes = Classes(library)
    parents = {
        parent
        for name in classes.definitions
        if name.split(".")[1] in MODELS
        for parent in classes.parents(name)
        if parent.split(".")[1] in CORE
    }
    assert f"{PACKAGE}.core.likelihood.Likelihood" in parents
    assert {name.rpartition(".")[2] for name in parents - offered} == {"Result", "Bends"}


def test_the_core_reads_no_parameters_name(library):
    """It finds a parameter by its role. Only those who declare one may spell it: effects, and the filter."""
    names = {"mu", "rho", "decay", "ln_df"}
    declarers = ("core.effects", "core.chain_likelihood", "parameters.parameter")
    found = [
        place(module, node)
        for module, node in nodes(library)
        if module.split(".")[1] in (*CORE, "hypotheses", "economics") and module.split(".")[1] != "laws"
        if not module.endswith(declarers) and isinstance(node, ast.Constant) and isinstance(node.value, str)
        if node.value in names or node.value.startswith("ln_sigma")
    ]
    assert not found


def test_the_core_does_not_know_of_classes(library):
    found = [
        place(module, node)
        for module, node in nodes(library)
        if module.split(".")[1] in CORE and isinstance(node, ast.Attribute) and "n_classes" in node.attr
    ]
    assert not found


def test_the_contract_is_short(library):
    likelihood = Classes(library).definitions[f"{PACKAGE}.core.likelihood.Likelihood"]
    assert len(list(public_definitions(likelihood))) <= 15


@pytest.mark.parametrize(
    "statement",
    [
        "from fesf_nb.model.b import B",
        "from ..model.b import B",
        "from fesf_nb.model import b",
        "import fesf_nb.model.b as b",
        "import fesf_nb as sf",
        "from fesf_nb import cli",
        "if TYPE_CHECKING:\n    from fesf_nb.model.b import B",
        "def f():\n    from fesf_nb.model.b import B",
    ],
)
def test_an_import_from_a_later_folder_is_found(statement):
    others = {"__init__": "", "cli": "", "model/b": ""}
    assert len(backward_imports(parse(others | {"panel/a": statement}))) == 1
    assert not backward_imports(parse(others | {"extend": statement.replace("..", ".")}))


def test_a_folder_without_a_place_in_the_order_is_refused():
    with pytest.raises(AssertionError, match="no place"):
        backward_imports(parse({"other/a": "from ..panel import b", "panel/b": ""}))


def test_a_cycle_within_a_folder_is_found():
    chain = {"panel/a": "from .b import x", "panel/b": "from .c import x", "panel/c": ""}
    assert not import_cycle(parse(chain))
    assert import_cycle(parse(chain | {"panel/c": "def f():\n    from .a import x"}))


def test_deep_classes_and_second_parents_are_found():
    planted = parse(
        {
            "model/a": "class A(ABC): ...\nclass B(A, Generic[T]): ...\nclass Mixin: ...",
            "model/b": "from .a import B as Base\nclass C(Base[int]): ...",
            "papers/c": "from ..model import a, b\nclass D(b.C): ...\nclass E(a.A, a.Mixin): ...",
        }
    )
    assert deep_classes(planted) == ["fesf_nb.papers.c.D"]
    assert classes_with_two_parents(planted) == ["fesf_nb.papers.c.E"]


@pytest.mark.parametrize(
    ("measure", "fault", "innocent"),
    [
        (private_uses, "fit._model", "self._model, super()._fit, fit.__dict__, row._replace"),
        (private_uses, "self.model._size = 1", "cls._size = 1"),
        (packed_assignments, "a, b = x, y", "a, b = f(x, y)\npair = x, y"),
        (forged_objects, "object.__new__(Model)", "Model()"),
        (undocumented, "def f(): ...", "def _f(): ...\ndef g():\n 'Doc.'\n def inner(): ..."),
        (undocumented, "class A: ...", "class _A:\n def f(self): ..."),
        (
            undocumented,
            "class A:\n 'Doc.'\n @property\n def f(self): ...",
            "class A:\n 'Doc.'\n def f(self): 'Doc.'\nclass B(A):\n 'Doc.'\n def f(self): ...",
        ),
    ],
)
def test_a_planted_fault_is_found(measure, fault, innocent):
    assert len(measure(parse({"model/a": fault}))) == 1
    assert not measure(parse({"model/a": innocent}))


def test_legacy_may_know_the_layout_of_old_objects():
    planted = parse({"legacy": "a, b = old._a, old._b"})
    assert not private_uses(planted)
    assert not packed_assignments(planted)
