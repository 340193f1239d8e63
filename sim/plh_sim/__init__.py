"""Channel, error rates, recordings and co-simulation."""
