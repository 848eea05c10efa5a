"""The module paths by which format 1 names our classes."""

import sys
import types

from sktime_hdts._base.saving import find_class

#: Each module of the release that wrote format 1, and its classes that a pickled
#: estimator or result can hold. They are found by key, wherever they are today.
OLD_MODULES = {
    "_panel": ["Panel"],
    "core.composition": ["Reduced", "Regressed", "SideBySide", "Since"],
    "core.integration": ["Integrated", "Timed"],
    "core.pooled_ar": ["PooledAR"],
    "core.projection": ["Projection"],
    "core.series_ar": ["SeriesAR"],
    "core.vector_ar": ["VectorAR"],
    "core.volatility": ["Garch"],
    "datasets._simulation": ["Simulation"],
    "detection._sparsified": ["SparsifiedBinarySegmentation"],
    "diagnostics._estimators": ["MartingaleTest", "WhiteNoiseTest"],
    "diagnostics._residuals": ["ResidualReport"],
    "diagnostics._result": ["DependenceResult"],
    "diagnostics._unit_root": ["UnitRootResult"],
    "evaluation._result": ["BacktestResult"],
    "forecasting._auto_hd": ["AutoHDForecaster"],
    "forecasting._auto_var": ["AutoVAR"],
    "forecasting._cointegration": ["CointegrationForecaster"],
    "forecasting._factor": ["FactorForecaster"],
    "forecasting._factor_augmented": ["FactorAugmentedAR"],
    "forecasting._inner": ["ForeignModel"],
    "forecasting._random_walk": ["RandomWalk"],
    "forecasting._regime": ["RegimeForecaster"],
    "forecasting._segment": ["SegmentForecaster"],
    "transformations._cointegration": ["EigenCointegration"],
    "transformations._lam_yao": ["LamYaoFactors"],
    "transformations._matrix_cp": ["MatrixCPFactors"],
    "transformations._pan_yao": ["PanYaoFactors"],
    "transformations._time_series_pca": ["TimeSeriesPCA"],
    "transformations._volatility_pca": ["VolatilityPCA"],
}


def register_old_modules() -> None:
    """Let ``pickle`` find each class under its old module path."""
    for old, names in OLD_MODULES.items():
        path = f"sktime_hdts.{old}"
        classes = {name: find_class(name, path) for name in names}
        vars(sys.modules.setdefault(path, types.ModuleType(path))).update(classes)
