"""From data and a question to an answer, its cautions and its report, for every kind of data."""
