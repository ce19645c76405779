"""Fields and curves on Matplotlib axes."""
