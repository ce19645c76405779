"""The stepper for any mesh."""
