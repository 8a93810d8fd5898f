"""From a tidy table to cleaned daily curves and their calendar."""
