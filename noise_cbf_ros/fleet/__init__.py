"""Drones that share the budgets, by leases from a ledger in a database."""
