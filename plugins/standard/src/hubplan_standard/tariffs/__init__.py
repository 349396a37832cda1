"""What a market bills beside its prices: settings and records make a `Tariff`, and `bill.py` charges it."""
