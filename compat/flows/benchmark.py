"""Another name of `hybridload.flows.benchmark`, which stored deployments may hold."""

from hybridload.flows.benchmark import benchmark

__all__ = ["benchmark"]
