"""Fields, grids, uploads and exhibits on screen."""
