"""From repair and maintenance histories to failure models, availability and PM schedules.

The names below are the public library. Anything imported from a submodule may change.
"""

from mendwise.errors import InsufficientData, InvalidInput, MendwiseError
from mendwise.histories import Histories, read_histories
from mendwise.inference.fitting import fit
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, LifeOptions, SelectionOptions

__all__ = [
    "Fit",
    "FitOptions",
    "Histories",
    "InsufficientData",
    "InvalidInput",
    "LifeOptions",
    "MendwiseError",
    "SelectionOptions",
    "fit",
    "read_histories",
]
