"""What changes the chains between their sweeps: one module for each updater."""
