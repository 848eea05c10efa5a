"""The code in the README and the manual runs, and prints what the page says."""

import re
import runpy

import matplotlib.pyplot
import pytest

import sktime_hdts
from examples import reporting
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
    scores = runpy.run_module("examples.demo")["result"].scores["relative_mse"]
    assert scores.idxmin() == "AutoHDForecaster"
    assert scores[["FactorForecaster", "SegmentForecaster"]].max() < scores["VAR"]
    assert (tmp_path / "demo.png").exists()
