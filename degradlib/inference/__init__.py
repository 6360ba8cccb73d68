"""What every model shares: maximisation, information, intervals and replicates."""
