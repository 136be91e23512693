"""The conformance suite for a source, with its checks by subject."""
