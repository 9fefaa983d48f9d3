"""Lines under a copula: each line's quantiles come from the engine, and only their ranks are sampled."""
