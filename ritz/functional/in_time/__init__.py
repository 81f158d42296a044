"""A model at any time and in any motion, for `Functional.transient`. `model.EnergyModel` is what the analysis sees."""
