"""The two engines. Each takes a Case and yields its Chunks."""
