"""The page, style sheets and scripts that every report embeds."""
