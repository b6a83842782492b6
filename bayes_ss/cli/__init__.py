"""The bayes-ss command: argument parsing only."""
