"""The models: a folder for each family, beside what the families share."""
