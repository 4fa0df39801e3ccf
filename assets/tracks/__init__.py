"""From reports to tracks, ships and traffic density."""
