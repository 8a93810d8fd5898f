"""The figures printed by Cho, Goude, Brossat and Yao: EDF's own series, 315 days of 2009."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hybridload.runs.description import RunDescription

EDF = "EDF operational"

# MAPE in percent and RMSE in MW. That RMSE behaves like our `daily_rmse`.
PAPER: dict[str, tuple[float, int]] = {
    "H1": (1.54, 1018),
    "H2": (1.35, 869),
    "H3": (1.37, 918),
    "H4": (1.20, 787),
    "oracle": (0.46, 317),
    "base": (3.05, 1882),
    "SARIMA": (2.55, 1607),
    "GSARIMA": (2.49, 1586),
    "EST": (1.97, 1330),
    EDF: (0.93, 625),
}


def paper_applies(run: "RunDescription") -> bool:
    """Whether a run asks for the paper's figures, and tests real France in 2009."""
    is_france = str(run.data.country).upper() in ("FR", "FRA") and not run.data.simulated
    return run.settings.paper_figures and is_france and run.test.start[:4] == run.test.end[:4] == "2009"
