"""The shape of the package: what is public, and which way imports point."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

import sktime_hdts
from tests.support import ROOT

PACKAGE = ROOT / "sktime_hdts"
LEGACY = "_base.saving.legacy"
#: A module may import from its own part, and from the parts in the rows before it.
LAYERS = [
    ["core.numerics"],
    ["core.shrinkage"],
    ["core.inference"],
    ["core.breaks", "core.models"],
    ["core.distribution"],
    ["core.models.linear", "core.models.quantile"],
    ["core.missing"],
    ["core.preparation"],
    ["core.reductions"],
    ["core.recipes"],
    ["_base.messages", "_base.sktime_private"],
    ["_base.time", "_base.saving"],
    ["_base.tables"],
    ["_base"],
    ["datasets", "transformations", "detection", "diagnostics", "plotting"],
    ["forecasting._history"],
    ["forecasting", "structure"],
    ["evaluation"],
    [LEGACY],
    [""],
]
DEPTH = {name: level for level, names in enumerate(LAYERS) for name in names}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
    .removesuffix("__init__")
    .rstrip("."): path
    for path in PACKAGE.rglob("*.py")
}


def imports(path):
    """Every module that a file imports, also in a function or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner.partition(".")[2] in MODULES else node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def our_imports(path):
    split = (module.partition(".") for module in imports(path))
    return {rest for top, _, rest in split if top == "sktime_hdts"}


def part_of(module):
    """The deepest part that holds the module; "" is the top package itself."""
    parts = [part for part in DEPTH if f"{module}.".startswith(f"{part}.")]
    assert parts, f"{module} is in no layer"
    return max(parts, key=len)


def test_imports_point_down():
    for module, path in MODULES.items():
        for other in our_imports(path):
            ours, theirs = part_of(module), part_of(other)
            assert ours == theirs or DEPTH[theirs] < DEPTH[ours], (module, other)


def test_no_circle_of_imports():
    graph = {module: our_imports(path) for module, path in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_core_knows_neither_pandas_nor_sktime():
    for path in (PACKAGE / "core").rglob("*.py"):
        packages = {module.partition(".")[0] for module in imports(path)}
        assert not packages & {"pandas", "sktime"}, path


def test_import_is_quiet_and_light():
    """It loads no extra, but every module whose classes a saved file may name."""
    on_demand = {"forecasting._distribution"}
    on_demand |= {f"forecasting._table.{x}" for x in ("lazy", "shuffle", "allocator")}
    eager = sorted(MODULES.keys() - on_demand - {""})
    script = (
        "import sys, sktime_hdts;"
        "assert not {'matplotlib', 'arch', 'dask', 'skpro'} & set(sys.modules);"
        f"assert all('sktime_hdts.' + name in sys.modules for name in {eager})"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_nothing_is_public_by_accident():
    public = {name for name in vars(sktime_hdts) if not name.startswith("_")}
    assert public - set(sktime_hdts.__all__) <= {
        path.name for path in PACKAGE.iterdir()
    }
