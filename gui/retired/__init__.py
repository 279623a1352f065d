"""What a release offered and today's code no longer needs. Only the aliases lead here."""
