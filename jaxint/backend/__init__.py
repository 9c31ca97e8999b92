"""How JAX runs the models: batches, loops and compiling. No other folder knows XLA."""
