"""The module paths by which format 2 names our functions and superseded classes."""

import sys

from sktime_hdts._base.saving import SUPERSEDED, portable
from sktime_hdts._base.saving.legacy.blend import BlendOfFormat2
from sktime_hdts._base.saving.legacy.pooled_quantiles import PooledQuantilesOfFormat2

#: The module and name that a class had in format 2, and the class that still computes as
#: it did. A class that has only moved, or whose name is no longer in use, needs no entry.
OLD_CLASSES: dict[tuple[str, str], type] = {
    ("core.models.blend", "Blend"): BlendOfFormat2,
    ("core.models.pooled_quantiles", "PooledQuantiles"): PooledQuantilesOfFormat2,
}


def register_old_modules() -> None:
    """Let ``pickle`` and ``find_class`` find what format 2 names."""
    sys.modules.setdefault("sktime_hdts._base.portable", portable)
    for (module, name), cls in OLD_CLASSES.items():
        SUPERSEDED[f"sktime_hdts.{module}", name] = cls
