"""The public name of curve linear regression."""

from hybridload.models.paper.regression import CurveRegression, fit_curves, singular_functions

__all__ = ["CurveRegression", "fit_curves", "singular_functions"]
