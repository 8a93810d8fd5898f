"""One series: its plan, what each origin knew, its blocks of forecasts, and its run."""
