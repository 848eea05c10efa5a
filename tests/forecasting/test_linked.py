"""Each forecaster uses what the series tell about each other, where that is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sktime_hdts as hd
from examples import linked_designs as designs
from examples.benchmarks.linked import FORECASTERS, excess
from sktime_hdts.core.models.covariates import Covariates
from sktime_hdts.core.models.linear.error_correction import Corrected
from sktime_hdts.core.models.linear.mixture import mix
from sktime_hdts.core.numerics import partners
from sktime_hdts.core.preparation.merging import merged
from sktime_hdts.core.preparation.pipeline import prepare_panel
from sktime_hdts.core.recipes.linked import LinkSearch


def simulate(design, p, seed=0):
    values, best = design(np.random.default_rng(seed), 400, p)
    return pd.DataFrame(values), best


@pytest.mark.parametrize(
    ("name", "design", "p", "most"),
    [
        ("AutoHD", designs.regions, 100, 1.08),
        ("AutoHD", designs.pairs, 30, 1.08),
        ("AutoHD", designs.late_links, 30, 1.08),
        ("AutoHD", designs.segments, 12, 1.12),
        ("AutoHD", designs.independent, 60, 1.03),
        ("Factor", designs.regions, 100, 1.08),
        ("Factor", designs.delayed_factors, 60, 1.2),
        ("Factor", designs.common_trends, 60, 1.12),
        ("Cointegration", designs.pairs, 60, 1.08),
        ("Segment", designs.factors, 60, 1.12),
        ("Segment", designs.segments, 12, 1.12),
    ],
)
def test_the_forecast_is_near_the_best_possible(name, design, p, most):
    assert excess(FORECASTERS[name], *simulate(design, p)) < most


def test_factors_and_a_chain_are_found_together():
    """On average: a persistent factor can pass for a random walk, which costs more."""
    panels = (simulate(designs.factors_and_chain, 60, seed) for seed in range(3))
    assert np.mean([excess(FORECASTERS["AutoHD"], *panel) for panel in panels]) < 1.2


@pytest.mark.parametrize("design", [designs.pairs, designs.chain])
def test_straight_trends_do_not_hide_the_links(design):
    y, best = simulate(design, 40)
    trends = np.outer(np.arange(400), np.random.default_rng(1).normal(0, 0.1, 40))
    assert excess(FORECASTERS["AutoHD"], y + trends, best + trends) < 1.13


def test_the_links_are_named_in_the_datas_units_and_their_gain_is_told():
    y = simulate(designs.late_links, 80)[0].rename(columns="s{}".format)
    y["s1"] *= 100
    fitted = hd.AutoHDForecaster().fit(y, fh=1)
    links = fitted.links_.set_index(["cause", "effect", "lag"])["coefficient"]
    assert links["s0", "s1", 4] == pytest.approx(90, rel=0.2)
    assert (fitted.links_["lag"] == 4).sum() == 40
    assert len(links) < 50
    assert "the other series removed 2" in " ".join(fitted.summary().split())


def test_partners_are_named_and_counted_as_relations():
    fitted = hd.CointegrationForecaster().fit(simulate(designs.pairs, 60)[0])
    links = fitted.links_.query("coefficient > 0.25")
    assert len(links) >= 28
    assert (links["cause"] == links["effect"] - 1).all()
    assert abs(fitted.coint_rank_ - 30) <= 2


def test_a_merged_mixture_is_the_same_model():
    values = designs.pairs(np.random.default_rng(0), 200, 20)[0]
    rows = prepare_panel(values, np.arange(200), ()).whole
    linked = LinkSearch(rows).fit(with_leaders=True)[0]
    mixture = mix(linked, rows.own.model, np.linspace(0, 1, 20))
    one, exog = merged(mixture), Covariates.none(205)
    assert type(one) is type(linked) is not type(rows.own.model)
    assert_allclose(one.forecast(values, exog, 5), mixture.forecast(values, exog, 5))
    assert_allclose(*(x.fitted(values, exog[:200]) for x in (one, mixture)))
    assert_allclose(*(x.impulse_response([values[:2]], 5) for x in (one, mixture)))


def test_error_correction_sees_no_jump_where_a_young_series_begins():
    rng = np.random.default_rng(0)
    trends = (rng.standard_normal((200, 2)) + 0.3).cumsum(axis=0)
    values = trends @ rng.uniform(0.5, 1.5, (2, 24)) + rng.normal(0, 2, (200, 24))
    values[:-3, 0] = np.nan
    rows = prepare_panel(values, np.arange(200), ()).whole
    linked, own = LinkSearch(rows).fit(with_leaders=False)[0], rows.own.model
    assert isinstance(linked, Corrected)
    for model in (linked, merged(mix(linked, own, np.full(24, 0.5)))):
        found = (x.forecast(values, Covariates.none(202), 2) for x in (model, own))
        assert_allclose(*(x[:, 0] for x in found))


def test_the_closest_series_are_those_of_the_correlation_matrix(monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((60, 40)).repeat(2, axis=1)
    values += 0.2 * rng.standard_normal(values.shape)
    table = np.corrcoef(values.T) - np.eye(80)
    nearby, correlations = partners.closest(values, 3)
    assert (nearby == np.argsort(-np.abs(table))[:, :3]).all()
    assert_allclose(correlations, np.take_along_axis(table, nearby, 1), atol=1e-5)
    monkeypatch.setattr(partners, "_LARGEST_GROUP", 20)
    assert (partners.closest(values, 1)[0][:, 0] == np.arange(80) ^ 1).mean() > 0.8
