"""What only files of earlier formats need.

The package calls ``register`` once, when it is imported. Nothing else imports from here.
"""

from sktime_hdts._base.saving import MIGRATIONS
from sktime_hdts._base.saving.legacy import format_1, format_2, migrations


def register() -> None:
    """Make the names in files of formats 1 and 2 lead somewhere, and their states too."""
    format_2.register_old_modules()
    format_1.register_old_modules()
    MIGRATIONS[:] = sorted(migrations.STEPS, key=lambda step: step[0])
