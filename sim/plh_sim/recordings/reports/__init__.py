"""What is said and written about the frames that were found."""
