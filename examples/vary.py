"""Run any example with other values of the package's constants. No file is changed.

    python -m examples.vary bootstrap._N_SHUFFLES=20 examples.benchmarks.size_power

Several settings are joined by ``;``. Worker processes do not see them.
"""

import ast
import importlib
import runpy
import sys
from contextlib import contextmanager
from importlib.machinery import SourceFileLoader
from pathlib import Path
from unittest import mock

import sktime_hdts

PACKAGE = Path(sktime_hdts.__file__).parent


def source_of(module):
    """The one file of the package whose dotted name ends with ``module``."""
    paths = list(PACKAGE.glob(f"**/{module.replace('.', '/')}.py"))
    paths = [path for path in paths if "legacy" not in path.parts]
    if len(paths) != 1:
        raise LookupError(f"{len(paths)} modules are called {module}.")
    return paths[0]


def setting(text):
    """The edit that stands for ``module.CONSTANT=value``."""
    path, value = text.split("=", 1)
    module, constant = path.rsplit(".", 1)
    source = source_of(module).read_text()
    for node in ast.parse(source).body:
        targets = getattr(node, "targets", [getattr(node, "target", ast.Pass())])
        if any(getattr(x, "id", "") == constant for x in ast.walk(targets[0])):
            old = f"\n{ast.get_source_segment(source, node)}"
            return module, old, f"{old}; {constant} = {value}"
    raise LookupError(f"{module} has no constant {constant}.")


def edited_sources(edits):
    """Path → source, after each (module, old text, new text)."""
    sources = {}
    for module, old, new in edits:
        path = source_of(module)
        source = sources.get(str(path)) or path.read_text()
        if source.count(old) != 1:
            raise LookupError(f"{module} has {old!r} {source.count(old)} times.")
        sources[str(path)] = source.replace(old, new)
    return sources


@contextmanager
def package_with(sources):
    """The package, imported afresh with these sources. No file is changed."""
    usual = SourceFileLoader.get_code

    def get_code(loader, name):
        if loader.path in sources:
            return compile(sources[loader.path], loader.path, "exec")
        return usual(loader, name)

    def ours():
        return [name for name in sys.modules if name.split(".")[0] == PACKAGE.name]

    before = {name: sys.modules.pop(name) for name in ours()}
    try:
        with mock.patch.object(SourceFileLoader, "get_code", get_code):
            yield importlib.import_module(PACKAGE.name)
    finally:
        for name in ours():
            del sys.modules[name]
        sys.modules.update(before)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    settings, script = sys.argv.pop(1), sys.argv.pop(1)
    with package_with(edited_sources(map(setting, settings.split(";")))):
        runpy.run_module(script, run_name="__main__", alter_sys=True)
