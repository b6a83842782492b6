"""What every model is behind its public face: data, families, questions and their answers."""
