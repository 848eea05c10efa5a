"""Take the effects of regressors and the calendar out of a panel, and put them back."""

from sktime_hdts.core.preparation.regressors.effects import Effects, effects_of
from sktime_hdts.core.preparation.regressors.fitting import fit_all_effects, fit_effects

__all__ = ["Effects", "effects_of", "fit_all_effects", "fit_effects"]
