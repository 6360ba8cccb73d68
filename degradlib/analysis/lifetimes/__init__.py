"""The analysis of lifetime data."""
