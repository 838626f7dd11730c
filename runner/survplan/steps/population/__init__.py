"""Steps that use a population's rates, or counts of events in a population."""
