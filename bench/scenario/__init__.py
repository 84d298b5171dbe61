"""What a scenario, a signal, a check and a result are."""
