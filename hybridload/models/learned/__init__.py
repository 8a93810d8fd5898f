"""Models that learn from many inputs, and go on learning every day."""
