"""A hidden degradation, seen through failures and a marker."""

from degradlib.models.marker import accelerated as accelerated  # registers what MarkerWiener.accelerate builds
