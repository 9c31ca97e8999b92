"""A network of terminals heard by a neighbouring satellite: the parts that uplink models share."""
