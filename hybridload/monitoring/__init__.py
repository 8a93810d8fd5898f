"""What a scheduled benchmark watches from night to night."""
