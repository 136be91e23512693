"""Case files: a problem and its data, described in TOML."""
