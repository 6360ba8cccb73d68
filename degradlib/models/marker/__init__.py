"""A hidden degradation, seen through failures and a marker."""
