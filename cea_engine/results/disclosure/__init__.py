"""The rule that nothing leaving without the data describes fewer than k patients, for each shape of finding."""
