"""Small tables that people keep: registers, logs and analyses."""
