"""The code in the README and the manual runs, and prints what the page says."""

import doctest
import re
import runpy

import matplotlib.pyplot
import pytest

import sktime_hdts
from examples import reporting
from sktime_hdts import datasets, plotting
from tests.support import ROOT

matplotlib.use("Agg")

BLOCK = re.compile(
    r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE
)
PAGES = [
    page
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    if BLOCK.search(page.read_text())
]


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_page(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for code, shown in BLOCK.findall(page.read_text()):
        exec(code, names)
        assert capsys.readouterr().out.split() == shown.split()
    matplotlib.pyplot.close("all")


def test_reference_lists_every_public_name():
    listed = re.findall(
        r"^::: sktime_hdts\.(\w+)$", (ROOT / "docs/api.md").read_text(), re.MULTILINE
    )
    assert set(sktime_hdts.__all__) <= set(listed)


def test_demo(tmp_path, monkeypatch):
    monkeypatch.setattr(reporting, "OUTPUT", tmp_path)
    result = runpy.run_module("examples.demo")["result"]
    assert not result.warnings
    scores = result.scores["relative_mse"]
    assert scores.idxmin() == "AutoHDForecaster"
    reductions = ["FactorForecaster", "SegmentForecaster", "CointegrationForecaster"]
    assert scores[reductions].max() < min(1.05, *scores[["VAR", "seasonal naive"]])
    assert (tmp_path / "demo.png").exists()


PUBLIC = {
    name: getattr(module, name)
    for module in (sktime_hdts, plotting, datasets)
    for name in module.__all__
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_have_full_docstrings_whose_examples_run(name):
    thing = PUBLIC[name]
    sections = set(re.findall(r"^ *(\w+)\n *-{4,}$", thing.__doc__, re.MULTILINE))
    wanted = {"Examples", "Attributes" if isinstance(thing, type) else "Returns"}
    if name in sktime_hdts.__all__:
        wanted |= {"Parameters", "References"}
    assert wanted <= sections
    runner = doctest.DocTestRunner()
    runner.run(doctest.DocTestParser().get_doctest(thing.__doc__, {}, name, None, 0))
    matplotlib.pyplot.close("all")
    assert runner.tries and not runner.failures
