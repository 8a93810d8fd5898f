"""An experiment is validated data: a preset or a YAML file, plus overrides."""

from hybridload.config.experiment import Experiment
from hybridload.config.loading import load_experiment, parse_assignment, revise

__all__ = ["Experiment", "load_experiment", "parse_assignment", "revise"]
