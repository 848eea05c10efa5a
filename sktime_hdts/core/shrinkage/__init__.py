"""Estimators that shrink each series toward the panel, or toward zero."""
