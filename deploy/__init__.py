"""What it takes to run Motiflet Transforms somewhere. Not part of the installed package."""
