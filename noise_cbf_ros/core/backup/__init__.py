"""The backup plan that the guarantee rests on."""
