"""The acceleration model of any kind of data: choosing it, quoting its parameters and testing it."""
