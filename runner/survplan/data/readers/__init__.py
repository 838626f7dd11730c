"""Read each format of data file into columns."""
