"""The limits, and the dose that is charged against them."""
