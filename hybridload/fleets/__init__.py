"""Many series, run one at a time, and the totals that tie them together."""
