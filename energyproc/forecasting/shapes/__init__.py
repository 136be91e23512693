"""How prices, load and output vary within the cells: a library of shapes from past weeks."""
