"""Find and repair faulty values. A day is judged and repaired from itself and earlier days alone.

A reading is faulty only if it is odd, the series has no habit of it, and nothing that the user declared
explains it. In doubt it is kept: the models shrug off a rare fault, but cannot learn what was erased.
"""

from hybridload.data.cleaning.faults import CleanLoad, Fault, mostly
from hybridload.data.cleaning.filling import fill_gaps, filled
from hybridload.data.cleaning.listing import find_faults, list_repairs
from hybridload.data.cleaning.load import clean_day, clean_load
from hybridload.data.cleaning.meter import is_dead_meter
from hybridload.data.cleaning.user_declarations import UserDeclarations, declared_of, slots_in

__all__ = [
    "CleanLoad",
    "Fault",
    "UserDeclarations",
    "clean_day",
    "clean_load",
    "declared_of",
    "fill_gaps",
    "filled",
    "find_faults",
    "is_dead_meter",
    "list_repairs",
    "mostly",
    "slots_in",
]
