"""The hot loops of the reference modem: constellations, combining and the convolutional code."""
