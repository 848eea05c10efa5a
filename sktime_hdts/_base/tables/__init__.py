"""The layouts that a panel comes in, and the checks of its contents."""
