from tsfast.reference.neighbors import neighbors
