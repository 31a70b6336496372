"""Runs a scenario on either engine, then adds the bound and the plot."""
