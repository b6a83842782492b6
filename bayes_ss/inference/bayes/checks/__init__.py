"""Whether a posterior can be trusted: conflict, misfit, and sensitivity to the priors."""
