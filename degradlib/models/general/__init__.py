"""The general path model: a curve with random coefficients, which is a nonlinear mixed-effects model."""
