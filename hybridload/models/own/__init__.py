"""The models that users bring."""
