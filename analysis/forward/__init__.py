"""From a population model to tracks as a microscope would see them. Every method simulates through `simulate`."""
