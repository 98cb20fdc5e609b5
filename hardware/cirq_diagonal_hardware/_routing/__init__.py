"""What a routing strategy is given and returns, and the tools that strategies share."""
