"""The step that hides outliers, closures, shifts, launches and stops from a model."""
