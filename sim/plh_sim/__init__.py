"""Channel, error rates, recordings and co-simulation."""

import plh  # noqa: F401  its import hook serves the released paths here too
