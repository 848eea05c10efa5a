"""The constants that many methods share: sizes, tolerances and counts. None is tuned."""

import numpy as np

#: Numbers in a block that is passed over several times: 1 MB, a core's second-level cache.
CACHE_SIZE = 2**17
#: Numbers in a block of a large matrix product: 32 MB, which keeps BLAS at full speed.
BLOCK_SIZE = 2**22
#: A relative difference below this is rounding error, after a solve has lost some digits.
ROUNDING = 1e-9
#: The same for results in single precision: about a hundred times its epsilon.
SINGLE_ROUNDING = 1e-5
#: Folds of a cross-validation (Breiman and Spector 1992).
N_FOLDS = 5
#: Series enough to learn what a wider panel shares: a mean over them is off by 3% of their
#: standard deviation.
MOST_SAMPLED = 1000
#: Series, pairs or links that a result lists as the most notable.
N_LISTED = 10
#: The chance that a search adds a season, a term or a filter that is not there. It is the
#: strict one of the two customary levels, since nobody sees or sets it.
SEARCH_LEVEL = 0.01
#: The levels at which the public benchmarks score quantiles.
DECILES = np.arange(1, 10) / 10
