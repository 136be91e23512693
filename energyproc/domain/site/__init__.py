"""The chain behind a bill: the site, its plants, the meter and the charges on it."""
