"""What every layer uses: errors, checks, limits, ranks, progress and array types."""
