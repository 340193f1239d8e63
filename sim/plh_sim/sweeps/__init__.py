"""Many error-rate points: their jobs, checkpoints and clusters."""
