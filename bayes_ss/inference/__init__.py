"""The engine: likelihood, batched optimiser, intervals, bootstrap, priors and posterior."""
