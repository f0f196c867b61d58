"""Running simulations: where, on which seeds, each only once, and with how much time left."""
