"""The page, style sheet and scripts that every report embeds."""
