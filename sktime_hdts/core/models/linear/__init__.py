"""Autoregressions of every kind, and models composed of them."""
