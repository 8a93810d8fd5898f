"""Prior scales of the groups of `features`, in units of the noise's standard deviation.

One set serves every grid. `python -m benchmarks priors` fits it, and writes priors.json.
"""

import json
from collections.abc import Mapping
from pathlib import Path

Scales = Mapping[str, float]
FILE = Path(__file__).with_name("priors.json")

# By model: the day's "linear" groups, the "slot"'s own, the "drift" of coefficients in a day, factors on the
# "noise" variance and, for each local term of GP, what varies ("amplitude") and with what ("distance").
PRIORS: dict[str, dict[str, dict[str, float]]] = json.loads(FILE.read_text(encoding="utf-8"))
