"""Every key of the configuration file, defined once. `[]` stands for each entry of a list."""
