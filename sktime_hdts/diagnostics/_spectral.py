"""The test for coherence between series."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from sktime_hdts._base.messages import name_some, warns_once
from sktime_hdts._base.parameters import RandomState, check_flag, check_integer
from sktime_hdts._base.tables.panel import Panel, read_panel
from sktime_hdts.core.inference.spectral import PairScores, cross_spectrum_test
from sktime_hdts.core.numerics import lag_windows
from sktime_hdts.core.numerics.arrays import FloatArray, IntArray, centre, standardize
from sktime_hdts.core.numerics.constants import N_LISTED
from sktime_hdts.core.numerics.memory import require_memory
from sktime_hdts.diagnostics._inputs import read_tested
from sktime_hdts.diagnostics._options import read_calibration
from sktime_hdts.diagnostics._result import DependenceResult, build_result

_OWNER = "spectral_test"
#: With so many, the default bandwidth √n reaches three lags.
_FEWEST_ROWS = 12
#: The largest default bandwidth over all frequencies: the time is proportional to it.
_WIDEST_SCAN = 32
#: Numbers kept for each pair while the results are sorted.
_NUMBERS_A_PAIR = 20


@warns_once
def spectral_test(
    y: Any,
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    frequencies: float | Iterable[float] | None = None,
    n_boot: int = 1000,
    random_state: RandomState = None,
    bandwidth: int | None = None,
    prewhiten: bool = True,
    n_jobs: int | None = None,
    alpha: float = 0.05,
) -> DependenceResult:
    """Test whether series move together at any frequency, and name the pairs that do.

    The null hypothesis is that the cross-spectrum of every pair, and so its coherence,
    is zero at every frequency. The series may be autocorrelated, and there may be more
    series than rows. The statistic is the largest squared modulus of a lag-window
    estimate of the cross-spectrum.

    Parameters
    ----------
    y : DataFrame or array of shape (n_rows, n_series), or sktime collection
        The series to test. Leading rows with NaN are skipped, and constant series are
        left out.
    pairs : list of (label, label), optional
        The pairs to test, as column labels, or as positions for an array. By default
        all pairs are tested.
    frequencies : float or list of float, optional
        The frequencies to test, in radians per row, from −π to π. A cycle of 12 rows
        has the frequency ``2 * np.pi / 12``. By default all are tested.
    n_boot : int, default=1000
        The number of bootstrap draws.
    random_state : int or NumPy generator, optional
        The seed of the bootstrap.
    bandwidth : int, optional
        The width of the lag window. The test detects delays shorter than this, and
        resolves frequencies about 2π / ``bandwidth`` apart. The default is
        sqrt(n_rows), and at most 32 if all frequencies are tested.
    prewhiten : bool, default=True
        Whether to filter each series with its own autoregression first, which leaves
        the coherence unchanged, and to use a wild bootstrap. False gives the published
        test, with its own bandwidth and kernel bootstrap. That test depends on the
        data's units, and favours the series and frequencies with the most variance.
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.
    alpha : float, default=0.05
        The significance level, and the false discovery rate among the pairs named.

    Returns
    -------
    DependenceResult
        Its table ``worst`` lists every pair that is significant after the
        Benjamini-Hochberg adjustment, and at least the ten strongest. ``frequency`` is
        where the evidence is strongest, or NaN if it is spread over all frequencies.
        ``coherence`` is the squared coherence there, which is overestimated for a pair
        that is barely significant. With ``prewhiten=False``, that column is replaced by
        the modulus of the ``cross_spectrum``.

    References
    ----------
    Chang, Jiang, McElroy and Shao (2025), "Statistical inference for high-dimensional
    spectral density matrix", Journal of the American Statistical Association.

    Examples
    --------
    >>> import numpy as np
    >>> from sktime_hdts import spectral_test
    >>> y = np.random.default_rng(0).standard_normal((300, 6))
    >>> y[2:, 4] += y[:-2, 1]
    >>> worst = spectral_test(y, random_state=0).worst
    >>> worst.loc[worst["pvalue"] <= 0.05, ["series", "lagged_series", "lag"]]
       series  lagged_series  lag
    0       4              1    2
    """
    check_integer("bandwidth", bandwidth, 1, optional=True)
    check_flag("prewhiten", prewhiten)
    method = "sign" if prewhiten else "kernel"
    null = read_calibration(method, "qs", n_boot, random_state, n_jobs, alpha)
    chosen = _read_frequencies(frequencies)
    panel, tested = _read_pairs(y, pairs)
    if bandwidth is None:
        bandwidth = _default_bandwidth(panel.values, prewhiten, chosen is None)
    panel.require_rows(
        2 * bandwidth + 2,
        f"{_OWNER} with a bandwidth of {bandwidth}",
        "Pass more rows or a smaller bandwidth.",
    )
    make = lag_windows.coherence_filters if prewhiten else lag_windows.published_filters
    filters = make(int(bandwidth), chosen)
    test, found = cross_spectrum_test(centre(panel.values)[0], tested, filters, null)
    where = "any frequency" if chosen is None else "any of the given frequencies"
    return build_result(
        f"Spectral test ({len(tested)} pairs, {method} calibration)",
        f"no pair of series is coherent at {where}.",
        "some pair moves together, possibly with a delay.",
        {"spectral": test},
        alpha,
        panel,
        _name_pairs(found, tested, panel, prewhiten, alpha),
        filters.reach,
        "false-discovery",
    )


def _default_bandwidth(values: FloatArray, prewhiten: bool, scan: bool) -> int:
    if not prewhiten:
        return lag_windows.politis_bandwidth(standardize(values)[0])
    root = int(np.sqrt(len(values)))
    return min(root, _WIDEST_SCAN) if scan else root


def _read_frequencies(frequencies: Any) -> FloatArray | None:
    if frequencies is None:
        return None
    given = np.ravel(list(frequencies) if np.iterable(frequencies) else frequencies)
    is_numeric = given.size > 0 and given.dtype.kind in "iuf"
    if not is_numeric or not np.all(np.abs(given) <= np.float32(np.pi)):
        raise ValueError(
            "frequencies must be one or more numbers from -pi to pi, in radians a row; "
            f"got {frequencies!r}. A cycle of m rows has the frequency 2 * pi / m."
        )
    return np.unique(np.abs(given).astype(float))


def _read_pairs(y: Any, pairs: Any) -> tuple[Panel, IntArray]:
    """The tested panel, and the (q, 2) positions in it of the distinct pairs."""
    given = read_panel(y, _OWNER, allow_missing=True)
    frame = given.to_frame()
    if pairs is not None:
        asked = _positions(pairs, given.columns)
        frame = frame.iloc[:, np.unique(asked)]
    panel = read_tested(frame, _OWNER, _FEWEST_ROWS)
    p = len(panel.columns)
    if pairs is None:
        require_memory(
            8 * _NUMBERS_A_PAIR * p * (p - 1) / 2,
            f"{_OWNER} on all pairs of {p:,} series",
            "Pass the pairs that matter.",
        )
        tested = np.column_stack(np.triu_indices(p, 1))
    else:
        kept = panel.columns.get_indexer(given.columns)
        tested = kept[asked]
        tested = np.unique(np.sort(tested[(tested >= 0).all(axis=1)]), axis=0)
    if not len(tested):
        raise ValueError(
            f"{_OWNER} has no pair to test. Pass at least two series that vary."
        )
    return panel, tested


def _positions(pairs: Any, columns: pd.Index) -> IntArray:
    listed = list(pairs) if np.iterable(pairs) else []
    if not listed or not all(
        isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2
        for pair in listed
    ):
        raise ValueError(
            "pairs must be a list of pairs of column labels, such as [('a', 'b')]; got "
            f"{name_some(listed) or repr(pairs)}."
        )
    known = {label: position for position, label in enumerate(columns)}
    labels = [label for pair in listed for label in pair]
    unknown = [x for x in labels if not isinstance(x, Hashable) or x not in known]
    if unknown:
        raise ValueError(
            f"pairs names {name_some(unknown)}, which y does not have. Use its column "
            f"labels: {name_some(columns)}."
        )
    positions = np.reshape([known[label] for label in labels], (-1, 2))
    same = positions[positions[:, 0] == positions[:, 1], 0]
    if len(same):
        raise ValueError(
            f"pairs has {name_some(columns[same])} paired with itself, and a series is "
            "always coherent with itself. Pair different series."
        )
    return positions


def _name_pairs(
    found: PairScores, pairs: IntArray, panel: Panel, prewhiten: bool, alpha: float
) -> pd.DataFrame:
    adjusted = false_discovery_control(found.pvalues)
    order = np.lexsort((-found.scores, found.pvalues))
    worst = order[: max(int((adjusted <= alpha).sum()), N_LISTED)]
    lags, gains = found.lags[worst], found.gains[worst]
    later, earlier = np.where(lags >= 0, pairs[worst].T, pairs[worst, ::-1].T)
    names = panel.columns.to_flat_index()
    if prewhiten:  # the innovations' own spectra are flat
        size = {"coherence": np.minimum(gains, 1.0)}
    else:
        scales = standardize(panel.values)[2][pairs[worst]].prod(axis=1)
        size = {"cross_spectrum": np.sqrt(gains) * scales / (2 * np.pi)}
    return pd.DataFrame(
        {
            "series": names[later],
            "lagged_series": names[earlier],
            "lag": np.abs(lags),
            "correlation": found.correlations[worst],
            "frequency": found.frequencies[worst],
            **size,
            "pvalue": adjusted[worst],
        }
    )
