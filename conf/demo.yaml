# The default: the paper's models and naive. With no --data, it runs offline on a simulated, France-like grid.
simulation: {seed: 1, first_year: 1996, last_year: 2009}
models: [H1, H2, H3, H4, oracle, base, SARIMA, GSARIMA, EST, naive]
