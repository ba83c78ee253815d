"""The served page and its history."""
