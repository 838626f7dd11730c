"""What steps of more than one family share."""
