"""How lines may move together: what users state, before any model takes it up."""
