"""The default for an unknown family: one Bayesian model that learns each tail from that tail."""
