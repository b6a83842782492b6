"""The engine: likelihood, stacked optimiser, intervals, bootstrap, priors and posterior."""
