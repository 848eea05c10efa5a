"""What only files of earlier formats need.

The package calls ``register`` once, when it is imported. Nothing else imports from here.
"""

from sktime_hdts._base.saving.legacy import format_1, format_2


def register() -> None:
    """Make the names in files of formats 1 and 2 lead somewhere."""
    format_2.register_old_modules()
    format_1.register_old_modules()
