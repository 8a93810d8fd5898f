"""Scores and tests, all functions of the forecast table."""
