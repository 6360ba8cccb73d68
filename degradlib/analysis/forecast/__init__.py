"""The forecast from degradation paths: life, remaining useful life, and the back-test."""
