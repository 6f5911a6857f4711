"""What every layer of the engine shares: records, reports, errors, seeds and the codec."""
