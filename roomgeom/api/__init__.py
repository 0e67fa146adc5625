"""One module for each public call, which reads as its whole pipeline."""
