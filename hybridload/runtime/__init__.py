"""Where work runs: the embedded Prefect server, worker processes and Dask."""
