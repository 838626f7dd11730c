"""Steps that count subjects and describe them."""
