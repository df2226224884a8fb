"""What is measured and how, for the asv suite and for the tables of the manual alike."""
