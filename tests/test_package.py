"""The shape of the package: what is public, and which way imports point."""

import ast
import subprocess
import sys

import sktime_hdts
from tests.support import ROOT

PACKAGE = ROOT / "sktime_hdts"
#: A module may import from its own layer and from those before it.
LAYERS = [
    ["core"],
    ["_display", "_parameters", "_panel", "_estimator"],
    ["datasets", "transformations", "detection", "diagnostics", "plotting"],
    ["forecasting"],
    ["evaluation"],
    ["__init__"],
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_down():
    depth = {name: level for level, names in enumerate(LAYERS) for name in names}
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for module in imports(path):
            top, *rest = module.split(".")
            assert part != "core" or top not in ("pandas", "sktime"), (path, module)
            assert top != "sktime_hdts" or depth[rest[0]] <= depth[part], (path, module)


def test_import_is_quiet_and_light():
    script = (
        "import sys, sktime_hdts, sktime_hdts.datasets, sktime_hdts.plotting;"
        "assert not {'matplotlib', 'arch', 'distributed'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_nothing_is_public_by_accident():
    public = {name for name in vars(sktime_hdts) if not name.startswith("_")}
    assert public - set(sktime_hdts.__all__) <= {
        path.name for path in PACKAGE.iterdir()
    }
