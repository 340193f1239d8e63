"""The floating-point decoders, and the shape that every decoder has."""
