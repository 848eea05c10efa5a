"""The mathematics: arrays in, frozen dataclasses out. Internal; no pandas or sktime."""
