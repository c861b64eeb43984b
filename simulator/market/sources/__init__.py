"""The markets. They hold the future, so no instrument, method or part of the engine may import them."""
