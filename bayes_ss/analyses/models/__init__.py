"""The public models and their fits. Each is a thin face on `core`."""
