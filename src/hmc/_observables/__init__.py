"""What a set is confronted with: theory grids and tables, measurements, and the χ² between them."""
