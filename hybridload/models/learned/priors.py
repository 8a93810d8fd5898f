"""Prior scales of the groups of `features`, in units of the noise's standard deviation.

One set serves every grid. `python -m benchmarks.priors` fits it, and writes priors.json.
"""

import json
from collections.abc import Mapping
from pathlib import Path

Scales = Mapping[str, float]
FILE = Path(__file__).with_name("priors.json")

# The day's "linear" groups, the "slot"'s own, the "drift" of coefficients in a day and in a "break",
# factors on the "noise" variance and, for each local term of GP, what varies ("amplitude") and with what.
Tables = Mapping[str, Scales]
PRIORS: dict[str, dict[str, dict[str, dict[str, float]]]] = json.loads(FILE.read_text(encoding="utf-8"))


def tables_for(model: str, gap: int, slots: int) -> Tables:
    """The last readings matter far more to a day that begins within hours of them than to a later one."""
    return PRIORS[model]["midnight" if 8 * gap <= slots else "later"]
