"""The mutation run behind scripts/mutate."""
