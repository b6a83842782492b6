"""Monte Carlo studies, test planning and the replication of the papers."""
