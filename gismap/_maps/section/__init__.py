"""A vertical cut through the site: its line (`cut`), what it meets (`shapes`), and the levels in its air (`air`)."""
