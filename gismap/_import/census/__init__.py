"""Japan's road traffic census: its tables, and their counts on the roads."""
