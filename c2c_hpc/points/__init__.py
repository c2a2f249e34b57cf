"""What all kinds of study are built from: a study, its points, and the keys that they share."""
