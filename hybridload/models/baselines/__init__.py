"""The yardsticks: naive, the operator's own forecast, and models of the load as one long series."""
