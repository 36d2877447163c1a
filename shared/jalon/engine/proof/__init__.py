"""The proof: how far a single mistake could have moved each point without failing a check."""
