"""The five papers: printed figures, formulas as printed, and the ledger that compares them."""
