"""Many small records at once. An object for each would cost more than tracking its sample."""
