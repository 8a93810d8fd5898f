"""How often the report's tests err on simulated losses, and how often they find a real difference.

Run `python -m benchmarks.significance`. It prints the tables of docs/how-it-works/significance.md.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hybridload.report.formats import markdown_table
from hybridload.scores import significance
from hybridload.scores.significance import LEVEL
from hybridload.scores.verdict import improvement

CASES = [(14, 0.0), (28, 0.3), (90, 0.5), (365, 0.0), (365, 0.5), (365, 0.8)]  # days, autocorrelation
SIMULATIONS = 1000
MODELS = 5
MEAN_LOSS = np.exp(1 / 8)
WORSE = 1.5  # times the others' loss
WILD = 10  # the same, for a model whose losses also vary far more


def equal_models(rng: np.random.Generator, days: int, models: int, phi: float) -> np.ndarray:
    """Skewed losses (days, models) with memory. Every model's mean is MEAN_LOSS."""
    noise = lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=(days + 50, models)), axis=0)
    return np.exp(noise[50:] / 2)


def false_rejections(losses: np.ndarray) -> dict[str, float]:
    low, high = significance.confidence_intervals(losses)
    return {
        "One pair rejected": np.mean(significance.margin_tests(losses, 0)[1:] < LEVEL),
        "Any model told from the leader": (_against_leader(losses) < LEVEL).any(),
        "Any model dropped from the set": (significance.confidence_set(losses) < LEVEL).any(),
        "Incumbent beaten": _is_beaten(losses),
        "Interval misses": np.mean((low > MEAN_LOSS) | (high < MEAN_LOSS)),
    }


def power(losses: np.ndarray) -> dict[str, float]:
    """The first model is made worse: by a steady factor, and then wildly."""
    worse = losses.copy()
    worse[:, 0] *= WORSE
    wild = losses.copy()
    wild[:, 0] = WILD * losses[:, 0] ** 3 * MEAN_LOSS / np.exp(9 / 8)
    return {
        "Worse: told from the leader": _against_leader(worse)[0] < LEVEL,
        "Worse: dropped from the set": significance.confidence_set(worse)[0] < LEVEL,
        "Worse: beaten as incumbent": _is_beaten(worse),
        "Wild: told from the leader": _against_leader(wild)[0] < LEVEL,
        "Wild: by a test of mean losses": _means_against_leader(wild)[0] < LEVEL,
    }


def _against_leader(losses: np.ndarray) -> np.ndarray:
    order = losses.mean(axis=0).argsort()
    return significance.tests_against_leader(losses[:, order])[order.argsort()]


def _means_against_leader(losses: np.ndarray) -> np.ndarray:
    """For comparison: Diebold-Mariano on the losses themselves, corrected for every pair."""
    pairs = MODELS * (MODELS - 1) / 2
    return pairs * significance.diebold_mariano(losses)[losses.mean(axis=0).argmin()]


def _is_beaten(losses: np.ndarray) -> bool:
    """Whether the verdict would find any model better than the first."""
    p_values = significance.holm(significance.margin_tests(losses, 0))
    clear = np.flatnonzero(p_values < LEVEL)
    return any(improvement(losses[:, model], losses[:, 0], 1, MODELS - 1).low > 0 for model in clear)


def main() -> None:
    for measure in (false_rejections, power):
        rows = []
        for days, phi in CASES:
            rng = np.random.default_rng(1)
            trials = pd.DataFrame([measure(equal_models(rng, days, MODELS, phi)) for _ in range(SIMULATIONS)])
            shares = {name: f"{100 * share:.1f}" for name, share in trials.mean().items()}
            rows.append({"Days": str(days), "Autocorrelation": f"{phi:g}", **shares})
        print(markdown_table(pd.DataFrame(rows)), end="\n\n")


if __name__ == "__main__":
    main()
