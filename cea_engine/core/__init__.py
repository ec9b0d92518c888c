"""What everything else stands on: errors, limits, formats, and the settings that all analyses share."""
