"""The lengths of what repeats."""
