"""The linear model of plant and governor."""
