"""Which sets are motifs: significance, templates, matching, identity and length."""
