"""The analysis of a user's paths that the terminal, the notebook and the app all call."""
