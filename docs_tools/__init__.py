"""Scripts that make parts of the manual. They are not installed with the package."""
