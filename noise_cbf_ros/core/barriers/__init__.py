"""The control barrier functions, as rows of the QP."""
