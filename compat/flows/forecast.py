"""Another name of `hybridload.flows.forecast`, which stored deployments may hold."""

from hybridload.flows.forecast import forecast

__all__ = ["forecast"]
