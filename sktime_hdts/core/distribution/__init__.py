"""From a model and a history to marginals, covariances, paths and responses."""
