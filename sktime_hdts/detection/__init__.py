"""sktime detectors of change points."""

from sktime_hdts.detection._sparsified import SparsifiedBinarySegmentation

__all__ = ["SparsifiedBinarySegmentation"]
