"""One pass over a table's rows: its times, and a sample of whole series.

The sample is the series whose ids have the lowest hashes, a bottom-k sketch (Cohen and
Kaplan, 2007). Surveys of parts merge into that of the whole, however the rows are split.
With groups it is taken group by group, so that it shows the links within them.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sktime_hdts.forecasting._table.request import decoded

#: What series share is learned from so many, or from fewer if they have so many rows.
SAMPLE_SERIES, _SAMPLE_ROWS = 2_000, 2_000_000
#: Hashes are below this, so they and the limits on them fit a signed integer.
_HASHES = 2**62


@dataclass(frozen=True)
class Survey:
    """What the plan needs to know of a table, or of a part of it."""

    counts: pd.Series  # the rows at each time, as it is written
    sample: pd.DataFrame  # all rows whose ``_ranks`` are below ``limit``
    limit: int = _HASHES

    @property
    def is_whole(self) -> bool:
        """Whether the sample has every series."""
        return self.limit == _HASHES

    @property
    def n_series(self) -> int:
        """Without groups: exact if all are sampled, and else within a few percent."""
        return round(self.sample["id"].nunique() * _HASHES / max(self.limit, 1))

    def first(self, count: int) -> pd.DataFrame:
        """The rows of at most so many series of the sample."""
        ranks = _ranks(self.sample)
        return self.sample[np.isin(ranks, np.unique(ranks)[:count])]


def hashed(labels: pd.Series) -> np.ndarray:
    """A hash of each label's value, the same in every process and for every dtype."""
    codes, distinct = pd.factorize(labels)
    distinct = decoded(distinct)
    if distinct.dtype == object:
        distinct = distinct.infer_objects()
    if distinct.dtype.kind in "iu":
        hashes = pd.util.hash_array(distinct.to_numpy().astype(np.int64))
    else:
        text = distinct.astype(str).to_numpy(dtype=object)
        hashes = pd.util.hash_array(text, categorize=False)
    if distinct.dtype.kind == "f":  # 1.0 is the id 1
        numbers = distinct.to_numpy(dtype=float)
        whole = (np.abs(numbers) < _HASHES) & (numbers == np.round(numbers))
        hashes[whole] = pd.util.hash_array(numbers[whole].astype(np.int64))
    return (hashes % _HASHES).astype(np.int64)[codes]


def survey_rows(rows: pd.DataFrame, beside: Survey | None = None) -> Survey:
    """Survey some rows. Those of the future get the sample of the table ``beside``."""
    counts = rows["time"].value_counts(sort=False)
    counts = counts[counts > 0].astype(np.int64)
    counts.index = decoded(counts.index)
    if "id" not in rows:
        return Survey(counts, rows.apply(decoded) if len(rows) else rows)
    ranks = _ranks(rows)
    if beside is None:
        limit = _limit(ranks)
        kept = rows[ranks < limit]
    else:
        limit = beside.limit
        kept = rows[np.isin(ranks, np.unique(hashed(beside.sample["id"])))]
    return Survey(counts, pd.DataFrame({x: decoded(kept[x]) for x in kept}), limit)


def merged(*surveys: Survey) -> Survey:
    """The survey of all their rows."""
    filled = [survey for survey in surveys if len(survey.counts)] or [surveys[0]]
    counts = pd.concat([survey.counts for survey in filled])
    counts = counts.groupby(level=0, sort=False).sum()
    samples = [survey.sample for survey in filled if len(survey.sample)]
    sample = pd.concat(samples or [filled[0].sample], ignore_index=True)
    limit = min(survey.limit for survey in filled)
    if "value" in sample:  # the sample of the future is the table's, and is not cut
        ranks = _ranks(sample)
        limit = min(limit, _limit(ranks))
        sample = sample[ranks < limit]
    return Survey(counts, sample, limit)


def _ranks(rows: pd.DataFrame) -> np.ndarray:
    """The hash of each row's id; with groups, its upper half is that of the group."""
    if "group" not in rows:
        return hashed(rows["id"])
    half = math.isqrt(_HASHES)
    return hashed(rows["group"]) // half * half + hashed(rows["id"]) % half


def _limit(hashes: np.ndarray) -> int:
    """The lowest hash that is left out. More rows can only lower it."""
    rows = pd.Series(hashes).value_counts(sort=False).sort_index()
    fitting = int(np.searchsorted(rows.cumsum(), _SAMPLE_ROWS, side="right"))
    count = max(min(fitting, SAMPLE_SERIES), 2)
    return int(rows.index[count]) if count < len(rows) else _HASHES
