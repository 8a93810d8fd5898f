"""A finished run: its description, its forecast table and its folder."""
