# The 2009 evaluation of Cho, Goude, Brossat and Yao. Needs --data, or `hybridload data download france`.
country: FR
start: 2009-01-01
end: 2009-12-31
models: [H1, H2, H3, H4, oracle, base, SARIMA, GSARIMA, EST]
weather: observed-week
paper_figures: true
rank_days: regular
sarima: {order: [0, 1, 1], daily_order: [0, 1, 1], weekly_order: [0, 1, 1]}
hybrid:
  dimension: IC2
  vote_grid: geometric
  min_dimension: 4
  min_pairs: 16
