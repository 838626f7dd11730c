"""Options, tables and helpers that steps of more than one family share."""
