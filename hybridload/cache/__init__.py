"""What is kept between runs: finished blocks and fitted models, under keys of all that they depend on."""
