"""The Wiener, gamma and inverse Gaussian processes, whose increments are independent."""
