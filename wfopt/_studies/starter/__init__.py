"""The model that `wfopt new` writes."""
