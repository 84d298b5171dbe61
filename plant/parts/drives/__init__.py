"""The real actuators, any one of which may take the ideal servo's place."""
