# What `hybridload serve` schedules and `hybridload benchmark` runs once. With no --data, the grid is simulated.
simulation: {seed: 1, first_year: 2005, last_year: 2009}
models: [H1, H2, GSARIMA, EST, naive]
# No weather past the target day, so that a day's score never changes as later days come.
weather: observed-day
last_days: 90
schedule:
  cron: "0 6 * * *"
  timezone: UTC
  max_worsening_percent: 10
  max_data_age_hours: 72
