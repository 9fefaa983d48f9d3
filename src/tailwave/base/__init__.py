"""What all the rest stands on: errors, checks, limits, array types and immutable values."""
