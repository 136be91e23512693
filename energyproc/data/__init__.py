"""From calendars and files to scenarios."""
