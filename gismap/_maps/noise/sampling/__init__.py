"""Which paths are traced, and how much of a source each stands for."""
