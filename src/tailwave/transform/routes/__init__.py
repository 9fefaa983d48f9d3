"""The ways from a capped book to its distribution near a point, each with a domain and an error of its own."""
