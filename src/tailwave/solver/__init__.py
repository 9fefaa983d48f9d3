"""Sources of readings: choosing a route for a question, refining it, and keeping the work."""
