"""The buyer's application: from their files to a report. It is built on the framework."""
