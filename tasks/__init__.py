"""Prefect tasks and MLflow logging."""
