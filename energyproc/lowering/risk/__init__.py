"""Risk measures as rows or as cuts."""
