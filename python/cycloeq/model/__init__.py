"""The link, and the types that every layer shares."""
